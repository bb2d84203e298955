// Unix sockets that carry fds, and vsock. Only a vsock connect blocks: elsewhere -1 means "not now".
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

// After <sys/socket.h>, which it needs.
#include <linux/vm_sockets.h>

#include <cstring>
#include <vector>

#include "sys/sys.h"

sockaddr_un unixAddress(Napi::Value value) {
  std::string path = value.As<Napi::String>();
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  if (path.size() >= sizeof address.sun_path) throw std::system_error(ENAMETOOLONG, std::generic_category(), "socket");
  path.copy(address.sun_path, path.size());
  return address;
}

Fd unixSocket() { return Fd(check(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), "socket")); }

namespace {

constexpr size_t kMostFds = 253;  // The kernel's limit for one message.

bool wouldBlock(ssize_t result) { return result < 0 && (errno == EAGAIN || errno == EINTR); }

// An abstract name has no terminator, so its length is a part of it.
socklen_t sizeOf(const sockaddr_un& address) {
  return address.sun_path[0] ? sizeof address : offsetof(sockaddr_un, sun_path) + 1 + strlen(address.sun_path + 1);
}

Napi::Value connectUnix(Args args) {
  sockaddr_un address = unixAddress(args[0]);
  Fd fd = unixSocket();
  check(connect(fd.get(), reinterpret_cast<sockaddr*>(&address), sizeOf(address)), "connect");
  return number(args, fd.release());
}

Napi::Value listenUnix(Args args) {
  sockaddr_un address = unixAddress(args[0]);
  Fd fd = unixSocket();
  // Linux gives the new path the socket's mode, so there is no moment at which others can connect.
  check(fchmod(fd.get(), 0600), "fchmod");
  check(bind(fd.get(), reinterpret_cast<sockaddr*>(&address), sizeOf(address)), "bind");
  check(listen(fd.get(), SOMAXCONN), "listen");
  return number(args, fd.release());
}

sockaddr_vm vsockAddress(uint32_t cid, Napi::Value port) {
  sockaddr_vm address{};
  address.svm_family = AF_VSOCK;
  address.svm_cid = cid;
  address.svm_port = uint32_t(sizeArg(port));
  return address;
}

Napi::Value connectVsock(Args args) {
  sockaddr_vm address = vsockAddress(uint32_t(sizeArg(args[0])), args[1]);
  if (args[2].As<Napi::Boolean>()) {
#ifdef VMADDR_FLAG_TO_HOST
    address.svm_flags = VMADDR_FLAG_TO_HOST;
#else
    throw std::system_error(EOPNOTSUPP, std::generic_category(), "connect to a sibling");
#endif
  }
  Fd fd(check(socket(AF_VSOCK, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket"));
  check(connect(fd.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), "connect");
  return number(args, fd.release());
}

Napi::Value listenVsock(Args args) {
  sockaddr_vm address = vsockAddress(VMADDR_CID_ANY, args[0]);
  Fd fd(check(socket(AF_VSOCK, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), "socket"));
  check(bind(fd.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), "bind");
  check(listen(fd.get(), SOMAXCONN), "listen");
  return number(args, fd.release());
}

Napi::Value acceptConnection(Args args) {
  int fd = accept4(intArg(args[0]), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK);
  if (wouldBlock(fd) || (fd < 0 && errno == ECONNABORTED)) return number(args, -1);
  return number(args, check(fd, "accept"));
}

Napi::Value socketPair(Args args) {
  int fds[2];
  check(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, fds), "socketpair");
  return fdPair(args, fds);
}

Napi::Value growSendBuffer(Args args) {
  int bytes = intArg(args[1]);
  setsockopt(intArg(args[0]), SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes);
  return args.Env().Undefined();
}

Napi::Value receive(Args args) {
  Napi::Uint8Array bytes = bytesArg(args[1]);
  iovec data{bytes.Data(), bytes.ByteLength()};
  alignas(cmsghdr) char control[CMSG_SPACE(kMostFds * sizeof(int))];
  msghdr message{};
  message.msg_iov = &data;
  message.msg_iovlen = 1;
  message.msg_control = control;
  message.msg_controllen = sizeof control;
  ssize_t count = recvmsg(intArg(args[0]), &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
  if (wouldBlock(count)) return number(args, -1);
  check(count, "recvmsg");

  Napi::Array fds = args[2].As<Napi::Array>();
  for (cmsghdr* part = CMSG_FIRSTHDR(&message); part; part = CMSG_NXTHDR(&message, part)) {
    if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS) continue;
    for (size_t at = 0; CMSG_LEN(at + sizeof(int)) <= part->cmsg_len; at += sizeof(int)) {
      int fd;
      std::memcpy(&fd, CMSG_DATA(part) + at, sizeof fd);
      fds[fds.Length()] = number(args, fd);
    }
  }
  // The kernel drops the fds that it has no room for, and later ones would take their place.
  if (message.msg_flags & MSG_CTRUNC) throw std::system_error(EMFILE, std::generic_category(), "recvmsg");
  return number(args, static_cast<double>(count));
}

Napi::Value sendBytes(Args args) {
  Napi::Uint8Array bytes = bytesArg(args[1]);
  iovec data{bytes.Data(), bytes.ByteLength()};
  alignas(cmsghdr) char control[CMSG_SPACE(kMostFds * sizeof(int))] = {};
  msghdr message{};
  message.msg_iov = &data;
  message.msg_iovlen = 1;
  uint32_t fdCount = args[2].IsArray() ? args[2].As<Napi::Array>().Length() : 0;
  if (fdCount > kMostFds) throw std::range_error("too many fds for one message");
  if (fdCount > 0) {
    message.msg_control = control;
    message.msg_controllen = CMSG_SPACE(fdCount * sizeof(int));
    cmsghdr* part = CMSG_FIRSTHDR(&message);
    part->cmsg_level = SOL_SOCKET;
    part->cmsg_type = SCM_RIGHTS;
    part->cmsg_len = CMSG_LEN(fdCount * sizeof(int));
    for (uint32_t i = 0; i < fdCount; i++) {
      int fd = intArg(args[2].As<Napi::Array>().Get(i));
      std::memcpy(CMSG_DATA(part) + i * sizeof fd, &fd, sizeof fd);
    }
  }
  ssize_t count = sendmsg(intArg(args[0]), &message, MSG_DONTWAIT | MSG_NOSIGNAL);
  return number(args, wouldBlock(count) ? -1 : static_cast<double>(check(count, "sendmsg")));
}

ucred peerOf(Napi::Value socket) {
  ucred credentials{};
  socklen_t size = sizeof credentials;
  check(getsockopt(intArg(socket), SOL_SOCKET, SO_PEERCRED, &credentials, &size), "getsockopt");
  return credentials;
}

Napi::Value peerUser(Args args) { return number(args, peerOf(args[0]).uid); }

Napi::Value peerProcess(Args args) { return number(args, peerOf(args[0]).pid); }

Napi::Value isListening(Args args) {
  int listening = 0;
  socklen_t size = sizeof listening;
  getsockopt(intArg(args[0]), SOL_SOCKET, SO_ACCEPTCONN, &listening, &size);
  return Napi::Boolean::New(args.Env(), listening != 0);
}

}  // namespace

void defineSockets(Napi::Object exports) {
  define(exports, "connectUnix", connectUnix);
  define(exports, "listenUnix", listenUnix);
  define(exports, "connectVsock", connectVsock);
  define(exports, "listenVsock", listenVsock);
  define(exports, "accept", acceptConnection);
  define(exports, "socketPair", socketPair);
  define(exports, "growSendBuffer", growSendBuffer);
  define(exports, "receive", receive);
  define(exports, "send", sendBytes);
  define(exports, "peerUser", peerUser);
  define(exports, "peerProcess", peerProcess);
  define(exports, "isListening", isListening);
}
