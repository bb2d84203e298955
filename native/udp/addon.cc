// A socket of sealed datagrams, which are sent and read in batches, and the arithmetic of parity.
// src/native/udp.ts describes each call.
#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <cstring>
#include <vector>

#include "common/binding.h"
#include "common/fd.h"
#include "udp/sealer.h"

namespace {

constexpr size_t kBatch = 64;
constexpr int kBufferBytes = 4 << 20;

struct Address {
  sockaddr_storage storage{};
  socklen_t size = 0;

  sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }
  bool operator==(const Address& other) const { return size == other.size && std::memcmp(&storage, &other.storage, size) == 0; }

  // From a numeric address, a space and a port. An IPv6 socket reaches IPv4 through mapped addresses.
  static Address parse(const std::string& text, int family) {
    size_t space = text.find(' ');
    addrinfo hints{}, *found = nullptr;
    hints.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV | AI_V4MAPPED;
    hints.ai_family = family;
    hints.ai_socktype = SOCK_DGRAM;
    Address address;
    if (space == text.npos || getaddrinfo(text.substr(0, space).c_str(), text.c_str() + space + 1, &hints, &found) != 0) return address;
    std::memcpy(&address.storage, found->ai_addr, address.size = found->ai_addrlen);
    freeaddrinfo(found);
    return address;
  }

  std::string text() {
    char host[NI_MAXHOST] = "", port[NI_MAXSERV] = "";
    getnameinfo(get(), size, host, sizeof host, port, sizeof port, NI_NUMERICHOST | NI_NUMERICSERV);
    bool isMapped = std::strncmp(host, "::ffff:", 7) == 0 && std::strchr(host, '.');
    return std::string(host + (isMapped ? 7 : 0)) + " " + port;
  }
};

struct Socket {
  Fd fd;
  int family;
  Sealer sealer;
  // The last of each, since converting takes longer than sending.
  std::string toText{}, fromText{};
  Address to{}, from{};
  // One byte more shows a datagram that is too long.
  uint8_t datagrams[kBatch][kLongestDatagram + 1] = {};
  iovec parts[kBatch] = {};
  mmsghdr messages[kBatch] = {};

  void prepare(size_t index, size_t size, Address& address) {
    parts[index] = {datagrams[index], size};
    messages[index] = {};
    msghdr& header = messages[index].msg_hdr;
    header.msg_name = address.get();
    header.msg_namelen = address.size;
    header.msg_iov = &parts[index];
    header.msg_iovlen = 1;
  }
};

bool setOption(const Fd& fd, int level, int name, int value) { return setsockopt(fd.get(), level, name, &value, sizeof value) == 0; }

Napi::Value openSocket(Args args) {
  Address address = Address::parse(args[0].As<Napi::String>(), AF_UNSPEC);
  if (address.size == 0) throw std::system_error(EINVAL, std::generic_category(), "an address");
  int family = address.storage.ss_family;
  Fd fd(check(socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), "socket"));
  if (family == AF_INET6) setOption(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0);
  // Only root may go beyond the system's limits.
  if (!setOption(fd, SOL_SOCKET, SO_RCVBUFFORCE, kBufferBytes)) setOption(fd, SOL_SOCKET, SO_RCVBUF, kBufferBytes);
  if (!setOption(fd, SOL_SOCKET, SO_SNDBUFFORCE, kBufferBytes)) setOption(fd, SOL_SOCKET, SO_SNDBUF, kBufferBytes);
  check(bind(fd.get(), address.get(), address.size), "bind");
  return wrap(args.Env(), std::shared_ptr<Socket>(new Socket{std::move(fd), family, Sealer(spanArg(args[1]), spanArg(args[2]))}));
}

Napi::Value fdOf(Args args) { return Napi::Number::New(args.Env(), unwrap<Socket>(args[0])->fd.get()); }

Napi::Value sendPackets(Args args) {
  auto socket = unwrap<Socket>(args[0]);
  Napi::Array packets = args[1].As<Napi::Array>();
  if (std::string text = args[2].As<Napi::String>(); text != socket->toText) socket->to = Address::parse(socket->toText = text, socket->family);
  uint64_t first = socket->sealer.lastSent() + 1;
  for (uint32_t done = 0, total = packets.Length(); done < total;) {
    unsigned count = 0;
    for (; count < kBatch && done < total; count++, done++)
      socket->prepare(count, socket->sealer.seal(spanArg(packets.Get(done)), socket->datagrams[count]), socket->to);
    // What cannot be sent is lost, as it may be anywhere on its way.
    if (socket->to.size > 0) sendmmsg(socket->fd.get(), socket->messages, count, 0);
  }
  return Napi::Number::New(args.Env(), double(first));
}

Napi::Value receivePackets(Args args) {
  auto socket = unwrap<Socket>(args[0]);
  Address sources[kBatch];
  for (size_t i = 0; i < kBatch; i++) {
    sources[i].size = sizeof sources[i].storage;
    socket->prepare(i, sizeof socket->datagrams[i], sources[i]);
  }
  int count = recvmmsg(socket->fd.get(), socket->messages, kBatch, MSG_DONTWAIT, nullptr);
  Napi::Uint8Array into = bytesArg(args[1]);
  Napi::Float64Array facts = args[2].As<Napi::Float64Array>();
  if (into.ByteLength() < kBatch * kLongestPacket || facts.ElementLength() < 3 * kBatch + 1) throw std::range_error("no room for a batch");
  Napi::Array names = Napi::Array::New(args.Env());
  double* fact = facts.Data();
  for (int i = 0, at = 0, named = 0; i < count; i++) {
    size_t size = socket->messages[i].msg_len;
    uint64_t number = socket->sealer.open({socket->datagrams[i], size}, into.Data() + at);
    if (number == 0) continue;
    sources[i].size = socket->messages[i].msg_hdr.msg_namelen;
    bool isNew = !(sources[i] == socket->from);
    if (isNew) socket->fromText = (socket->from = sources[i]).text();
    if (isNew || named == 0) names[uint32_t(named++)] = socket->fromText;
    size -= kNumberBytes + kTagBytes;
    for (double value : {double(number), double(size), double(named - 1)}) *fact++ = value;
    at += int(size);
  }
  *fact = 0;
  return names;
}

// In the field of 256 elements with the polynomial x^8 + x^4 + x^3 + x^2 + 1.
const std::array<std::array<uint8_t, 256>, 256>& products() {
  static const auto table = [] {
    std::array<std::array<uint8_t, 256>, 256> made{};
    for (int a = 0; a < 256; a++)
      for (int b = 1; b < 256; b++) made[a][b] = uint8_t(b & 1 ? made[a][b - 1] ^ a : made[a][b / 2] << 1 ^ (made[a][b / 2] >> 7) * 0x1d);
    return made;
  }();
  return table;
}

Napi::Value productTable(Args args) { return Napi::Buffer<uint8_t>::Copy(args.Env(), products()[0].data(), sizeof products()); }

Napi::Value addScaled(Args args) {
  Napi::Uint8Array sum = bytesArg(args[0]);
  Napi::Array terms = args[1].As<Napi::Array>(), factors = args[2].As<Napi::Array>();
  uint8_t* out = sum.Data();
  for (uint32_t i = 0; i < terms.Length(); i++) {
    Span term = spanArg(terms.Get(i));
    const auto& times = products()[uint8_t(intArg(factors.Get(i)))];
    for (size_t at = 0, size = std::min(term.size, sum.ByteLength()); at < size; at++) out[at] ^= times[term.data[at]];
  }
  return args.Env().Undefined();
}

Napi::Object init(Napi::Env, Napi::Object exports) {
  define(exports, "open", openSocket);
  define(exports, "fdOf", fdOf);
  define(exports, "send", sendPackets);
  define(exports, "receive", receivePackets);
  define(exports, "products", productTable);
  define(exports, "addScaled", addScaled);
  define(exports, "close", closeHandle);
  return exports;
}

}  // namespace

NODE_API_MODULE(udp, init)
