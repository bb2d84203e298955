#include "pixels/literals.h"

#include "pixels/update.h"
#include "pixels/words.h"

namespace {

// A code is one byte below kShortCodes, or two bytes, or kNewWord.
constexpr size_t kShortCodes = 192;
constexpr size_t kNewWord = 255;
constexpr size_t kCapacity = kShortCodes + (kNewWord - kShortCodes) * 256;
constexpr int kBucketBits = 16;
constexpr size_t kNewWordCost = 4;

}  // namespace

size_t Palette::bucketOf(uint32_t word) const {
  size_t bucket = (word * 0x9e3779b1u) >> (32 - kBucketBits);
  while (buckets_[bucket] && words_[buckets_[bucket] - 1] != word) bucket = (bucket + 1) % (1 << kBucketBits);
  return bucket;
}

void Palette::add(uint32_t word) {
  if (words_.size() == kCapacity) {
    words_.clear();
    std::fill(buckets_.begin(), buckets_.end(), 0);
  }
  if (!buckets_.empty()) buckets_[bucketOf(word)] = uint16_t(words_.size() + 1);
  words_.push_back(word);
}

size_t Palette::write(const Picture& picture, std::deque<Rect>& unsent, size_t budget, std::vector<Rect>& taken,
                      std::vector<uint8_t>& out) {
  if (unsent.empty()) return 0;
  buckets_.resize(1 << kBucketBits);
  std::vector<uint32_t> fresh;
  size_t stride = picture.rows().stride / 4;
  uint32_t last = 0;
  size_t lastIndex = kCapacity, cost = 0;
  while (!unsent.empty() && cost < budget) {
    const Rect rect = unsent.front();
    size_t start = out.size();
    out.resize(start + 2 * rect.area());
    uint8_t* code = &out[start];
    int x = rect.x;
    for (; x < rect.right() && cost < budget; x++) {
      const uint32_t* column = picture.at(x, rect.y);
      for (int y = 0; y < rect.height; y++) {
        uint32_t word = column[y * stride];
        if (word != last || lastIndex == kCapacity) {
          size_t entry = buckets_[bucketOf(word)];
          cost++;
          if (!entry) {
            cost += kNewWordCost;
            uint32_t step = subtractBytes(word, last);
            fresh.push_back(subtractBytes(step, greenTwice(step)));
            add(word);
            *code++ = kNewWord;
          }
          last = word;
          lastIndex = (entry ? entry : words_.size()) - 1;
          if (!entry) continue;
        }
        if (lastIndex >= kShortCodes) {
          *code++ = uint8_t(kShortCodes + (lastIndex - kShortCodes) / 256);
          *code++ = uint8_t(lastIndex - kShortCodes);
        } else {
          *code++ = uint8_t(lastIndex);
        }
      }
    }
    out.resize(code - out.data());
    taken.push_back({rect.x, rect.y, x - rect.x, rect.height});
    if (x == rect.right()) unsent.pop_front();
    else unsent.front() = {x, rect.y, rect.right() - x, rect.height};
  }
  // Last first, so that a reader finds them from the end without knowing where the codes stop.
  std::reverse(fresh.begin(), fresh.end());
  auto* bytes = reinterpret_cast<const uint8_t*>(fresh.data());
  out.insert(out.end(), bytes, bytes + 4 * fresh.size());
  return cost;
}

void Palette::read(Picture& picture, const std::vector<Rect>& rects, Span in) {
  const uint8_t *code = in.data, *end = in.data + in.size;
  auto next = [&]() -> size_t {
    if (code == end) throw BadUpdate("has too few pixels");
    return *code++;
  };
  size_t stride = picture.rows().stride / 4;
  uint32_t word = 0;
  for (const Rect& rect : rects) {
    for (int x = rect.x; x < rect.right(); x++) {
      uint32_t* column = picture.at(x, rect.y);
      for (int y = 0; y < rect.height; y++) {
        size_t index = next();
        if (index == kNewWord) {
          if (end - code < 4) throw BadUpdate("has too few colours");
          uint32_t step;
          std::memcpy(&step, end -= 4, 4);
          word = addBytes(word, addBytes(step, greenTwice(step)));
          add(word);
        } else {
          if (index >= kShortCodes) index = kShortCodes + (index - kShortCodes) * 256 + next();
          if (index >= words_.size()) throw BadUpdate("uses a colour that it never defined");
          word = words_[index];
        }
        column[y * stride] = word;
      }
    }
  }
  if (code != end) throw BadUpdate("has too many pixels");
}
