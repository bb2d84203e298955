// Usage: wire LISTEN TARGET DIALS ONE_WAY_MS
// A link between Unix sockets with a delay and a rate, which all of its connections share. Node's timers count whole
// milliseconds, and at 1 Gbit/s that is 125 kB, so the benchmarks cannot use the tests' shaper.
#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <deque>
#include <list>
#include <string>
#include <vector>

namespace {

// What a router and the sender's TCP would hold in front of the narrowest part.
constexpr double QUEUE_BYTES = 256 * 1024;
constexpr double PIECE_MS = 0.25;
constexpr double PACKET_BYTES = 1500;

// A file that the benchmark has mapped too.
struct Dials {
  double megabits;
  double bytes[2];
};

// One without bytes is the end of the stream.
struct Piece {
  double at;
  std::string bytes;
};

struct Stream {
  int from, to;
  std::deque<Piece> queue{};
  bool ended = false, blocked = false;
};

struct Connection {
  Stream ways[2];
  Connection(int near, int far) : ways{{near, far}, {far, near}} {}
  Connection(const Connection&) = delete;
  ~Connection() {
    for (Stream& way : ways) close(way.from);
  }
};

volatile Dials* dials;
double oneWayMs, freeAt[2];

double now() {
  timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return double(time.tv_sec) * 1e3 + double(time.tv_nsec) / 1e6;
}

int must(int result, const char* what) {
  if (result >= 0) return result;
  perror(what);
  exit(1);
}

template <typename Call>
int openSocket(const char* path, Call call) {
  sockaddr_un address{AF_UNIX, {}};
  snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
  int fd = must(socket(AF_UNIX, SOCK_STREAM, 0), "socket");
  must(call(fd, reinterpret_cast<sockaddr*>(&address), sizeof address), path);
  return fd;
}

double bytesPerMs() { return dials->megabits * 125; }
double roomAt(int direction) { return freeAt[direction] - QUEUE_BYTES / bytesPerMs(); }

void take(Stream& way, int direction) {
  static char chunk[65536];
  ssize_t count = recv(way.from, chunk, sizeof chunk, MSG_DONTWAIT);
  if (count < 0 && errno == EAGAIN) return;
  double& last = freeAt[direction] = std::max(freeAt[direction], now());
  way.ended = count <= 0;
  if (way.ended) return way.queue.push_back({last + oneWayMs, {}});
  dials->bytes[direction] = dials->bytes[direction] + double(count);
  auto piece = ssize_t(std::clamp(bytesPerMs() * PIECE_MS, PACKET_BYTES, double(sizeof chunk)));
  for (ssize_t at = 0; at < count; at += piece) {
    auto size = size_t(std::min(piece, count - at));
    last += double(size) / bytesPerMs();
    way.queue.push_back({last + oneWayMs, std::string(chunk + at, size)});
  }
}

void deliver(Stream& way) {
  way.blocked = false;
  for (; !way.queue.empty() && way.queue.front().at <= now(); way.queue.pop_front()) {
    std::string& bytes = way.queue.front().bytes;
    if (bytes.empty()) shutdown(way.to, SHUT_WR);
    ssize_t count = send(way.to, bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count < 0 && errno != EAGAIN) continue;
    way.blocked = !bytes.erase(0, size_t(std::max<ssize_t>(count, 0))).empty();
    if (way.blocked) return;
  }
}

}  // namespace

int main(int, char** argv) {
  prctl(PR_SET_TIMERSLACK, 1);
  int file = must(open(argv[3], O_RDWR), argv[3]);
  dials = static_cast<Dials*>(mmap(nullptr, sizeof(Dials), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
  oneWayMs = atof(argv[4]);
  int listener = openSocket(argv[1], bind);
  must(listen(listener, 64), "listen");
  for (std::list<Connection> connections;;) {
    std::vector<pollfd> waits{{listener, POLLIN, 0}};
    double wakeAt = now() + 1000;
    for (Connection& connection : connections)
      for (int direction : {0, 1}) {
        Stream& way = connection.ways[direction];
        bool hasRoom = roomAt(direction) <= now();
        waits.push_back({hasRoom && !way.ended && !way.blocked ? way.from : -1, POLLIN, 0});
        waits.push_back({way.blocked ? way.to : -1, POLLOUT, 0});
        if (!hasRoom) wakeAt = std::min(wakeAt, roomAt(direction));
        if (!way.blocked && !way.queue.empty()) wakeAt = std::min(wakeAt, way.queue.front().at);
      }
    auto nanoseconds = long(std::max(wakeAt - now(), 0.0) * 1e6);
    timespec timeout{nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
    ppoll(waits.data(), waits.size(), &timeout, nullptr);
    size_t index = 1;
    for (Connection& connection : connections)
      for (int direction : {0, 1}) {
        if (waits[index].revents) take(connection.ways[direction], direction);
        deliver(connection.ways[direction]);
        index += 2;
      }
    connections.remove_if([](const Connection& each) {
      return std::all_of(each.ways, each.ways + 2, [](const Stream& way) { return way.ended && way.queue.empty(); });
    });
    if (waits[0].revents)
      connections.emplace_back(must(accept(listener, nullptr, nullptr), "accept"), openSocket(argv[2], connect));
  }
}
