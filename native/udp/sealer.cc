#include "udp/sealer.h"

#include <cstring>

#include "common/library.h"

namespace {

constexpr int kGetTag = 0x10, kSetTag = 0x11;

// Node.js exports these to its addons.
struct OpenSsl {
  Library library{nullptr};
  LIBRARY_FUNCTION(EVP_chacha20_poly1305, const void*());
  LIBRARY_FUNCTION(EVP_CIPHER_CTX_new, void*());
  LIBRARY_FUNCTION(EVP_CIPHER_CTX_free, void(void*));
  LIBRARY_FUNCTION(EVP_CIPHER_CTX_ctrl, int(void*, int, int, void*));
  LIBRARY_FUNCTION(EVP_CipherInit_ex, int(void*, const void*, void*, const uint8_t*, const uint8_t*, int));
  LIBRARY_FUNCTION(EVP_CipherUpdate, int(void*, uint8_t*, int*, const uint8_t*, int));
  LIBRARY_FUNCTION(EVP_CipherFinal_ex, int(void*, uint8_t*, int*));
};

const OpenSsl& ssl() {
  static const OpenSsl loaded;
  return loaded;
}

bool transform(void* context, uint64_t number, Span in, uint8_t* out, void* expectedTag) {
  uint8_t nonce[12] = {};
  std::memcpy(nonce + 4, &number, sizeof number);
  int size = 0;
  return ssl().EVP_CipherInit_ex(context, nullptr, nullptr, nullptr, nonce, -1) == 1 &&
         (!expectedTag || ssl().EVP_CIPHER_CTX_ctrl(context, kSetTag, kTagBytes, expectedTag) == 1) &&
         ssl().EVP_CipherUpdate(context, out, &size, in.data, int(in.size)) == 1 && size_t(size) == in.size &&
         ssl().EVP_CipherFinal_ex(context, out + size, &size) == 1;
}

}  // namespace

Sealer::Context Sealer::contextFor(Span key, bool encrypting) {
  if (key.size != kKeyBytes) throw std::range_error("a key is of the wrong size");
  Context context(ssl().EVP_CIPHER_CTX_new(), ssl().EVP_CIPHER_CTX_free);
  if (!context || ssl().EVP_CipherInit_ex(context.get(), ssl().EVP_chacha20_poly1305(), nullptr, key.data, nullptr, encrypting) != 1)
    throw std::runtime_error("OpenSSL has no ChaCha20-Poly1305");
  return context;
}

Sealer::Sealer(Span sendKey, Span receiveKey) : sealing_(contextFor(sendKey, true)), opening_(contextFor(receiveKey, false)) {}

size_t Sealer::seal(Span packet, uint8_t* datagram) {
  if (packet.size == 0 || packet.size > kLongestPacket) throw std::range_error("a packet is empty or too long");
  if (++sent_ >> 8 * kNumberBytes) throw std::range_error("a key is used up");
  std::memcpy(datagram, &sent_, kNumberBytes);
  if (!transform(sealing_.get(), sent_, packet, datagram + kNumberBytes, nullptr) ||
      ssl().EVP_CIPHER_CTX_ctrl(sealing_.get(), kGetTag, kTagBytes, datagram + kNumberBytes + packet.size) != 1)
    throw std::runtime_error("OpenSSL cannot seal a packet");
  return kNumberBytes + packet.size + kTagBytes;
}

uint64_t Sealer::open(Span datagram, uint8_t* packet) {
  if (datagram.size <= kNumberBytes + kTagBytes || datagram.size > kLongestDatagram) return 0;
  uint64_t number = 0;
  std::memcpy(&number, datagram.data, kNumberBytes);
  if (number == 0 || (number <= highest_ && (highest_ - number >= kWindow || seen_[number % kWindow]))) return 0;
  uint8_t tag[kTagBytes];
  std::memcpy(tag, datagram.data + datagram.size - kTagBytes, kTagBytes);
  if (!transform(opening_.get(), number, {datagram.data + kNumberBytes, datagram.size - kNumberBytes - kTagBytes}, packet, tag)) return 0;
  for (uint64_t passed = std::max(highest_ + 1, number - std::min<uint64_t>(number, kWindow)); passed < number; passed++) seen_[passed % kWindow] = false;
  highest_ = std::max(highest_, number);
  seen_[number % kWindow] = true;
  return number;
}
