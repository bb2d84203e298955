// The syntax is that of ITU-T H.264, section 7.3.2.1.1, as far as the frame's size.
#include "video/sequence.h"

#include "video/coder.h"

namespace {

constexpr int kSequence = 7, kSubsetSequence = 15, kMainProfile = 77, kBaselineProfile = 66, kHighProfile = 100;
constexpr uint32_t kMostReferences = 4;

void require(bool condition) {
  if (!condition) throw std::runtime_error("a frame is not of its stream's size, or not plain H.264");
}

class Bits {
 public:
  explicit Bits(Span bytes) : bytes_(bytes) {}

  uint32_t take(int count) {
    uint32_t value = 0;
    for (; count > 0; count--) {
      if (left_ == 0) nextByte();
      value = value << 1 | (byte_ >> --left_ & 1);
    }
    return value;
  }
  uint32_t golomb() {
    int zeros = 0;
    while (!take(1)) require(++zeros < 24);
    return (1u << zeros) - 1 + take(zeros);
  }

 private:
  void nextByte() {
    // A 3 after two zeros only keeps them from looking like a start code.
    if (zeros_ >= 2 && at_ < bytes_.size && bytes_.data[at_] == 3) at_++, zeros_ = 0;
    require(at_ < bytes_.size);
    byte_ = bytes_.data[at_++];
    zeros_ = byte_ ? 0 : zeros_ + 1;
    left_ = 8;
  }

  Span bytes_;
  size_t at_ = 0;
  int byte_ = 0, left_ = 0, zeros_ = 0;
};

void checkSequence(Bits bits, int width, int height) {
  uint32_t profile = bits.take(8);
  require(profile == kBaselineProfile || profile == kMainProfile || profile == kHighProfile);
  // Constraints, level and id.
  bits.take(16);
  bits.golomb();
  // Chroma format, two depths, and neither the transform's bypass nor scaling matrices.
  if (profile == kHighProfile) require(bits.golomb() == 1 && bits.golomb() == 0 && bits.golomb() == 0 && bits.take(2) == 0);
  // The length of frame numbers, and how pictures are counted.
  bits.golomb();
  uint32_t counting = bits.golomb();
  require(counting == 0 || counting == 2);
  if (counting == 0) bits.golomb();
  require(bits.golomb() <= kMostReferences);
  bits.take(1);
  for (int size : {width, height}) require(16 * int(bits.golomb()) < size + kMostPadding);
  // Frames only.
  require(bits.take(1));
}

}  // namespace

void checkSequences(Span packet, int width, int height) {
  for (size_t at = 0; at + 3 < packet.size; at++) {
    const uint8_t* start = packet.data + at;
    if (start[0] != 0 || start[1] != 0 || start[2] != 1) continue;
    require((start[3] & 31) != kSubsetSequence);
    if ((start[3] & 31) == kSequence) checkSequence(Bits({start + 4, packet.size - at - 4}), width, height);
  }
}
