// Seals and opens datagrams with ChaCha20-Poly1305, from the OpenSSL that is part of Node.js.
//
// A datagram is its number, in six bytes, the encrypted packet, and a tag. The number is the nonce. It counts from 1
// under a key that serves one direction of one link, so it never repeats.
#pragma once

#include <bitset>
#include <memory>

#include "common/block.h"

constexpr size_t kKeyBytes = 32, kNumberBytes = 6, kTagBytes = 16;
constexpr size_t kLongestDatagram = 1200, kLongestPacket = kLongestDatagram - kNumberBytes - kTagBytes;

class Sealer {
 public:
  Sealer(Span sendKey, Span receiveKey);

  // Writes the next datagram, and returns its size.
  size_t seal(Span packet, uint8_t* datagram);
  // Writes the packet, and returns the datagram's number. 0 means that it is forged, damaged, repeated or very late.
  uint64_t open(Span datagram, uint8_t* packet);
  uint64_t lastSent() const { return sent_; }

 private:
  static constexpr size_t kWindow = 8192;
  using Context = std::unique_ptr<void, void (*)(void*)>;
  static Context contextFor(Span key, bool encrypting);

  Context sealing_, opening_;
  uint64_t sent_ = 0, highest_ = 0;
  // Which of the last numbers up to the highest have come.
  std::bitset<kWindow> seen_;
};
