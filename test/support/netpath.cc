// A network path between two network namespaces, packet by packet, for kernels without netem.
//
// Usage: netpath COUNTS NAMESPACE_A NAMESPACE_B [SETTING=VALUE...]
// Each namespace, named by a file such as /proc/PID/ns/net, gets a tun device path0, to which the caller then gives an
// address. It prints "ready", and reads further settings from stdin until that ends. The file COUNTS has two doubles,
// which it keeps at the bytes that have gone from A to B and back.
//
//   rtt    round trip in ms                   mbit    rate in each direction
//   queue  ms of packets that may wait        loss    percent of packets lost in each direction
//   burst  mean length of a run of losses     jitter  most ms added to a packet's delay; order is kept
//   udpab, udpba   UDP packets of more bytes than this are dropped in that direction, as a firewall might
#include <fcntl.h>
#include <linux/if.h>
#include <linux/if_tun.h>
#include <poll.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <deque>
#include <map>
#include <string>

namespace {

constexpr int kMtu = 1500, kUdp = 17;

std::map<std::string, double> settings{{"rtt", 0},   {"mbit", 1000}, {"queue", 100},  {"loss", 0},
                                       {"burst", 1}, {"jitter", 0},  {"udpab", kMtu}, {"udpba", kMtu}};

struct Packet {
  double due;
  ssize_t size;
  unsigned char bytes[kMtu];

  bool isUdp() const { return bytes[bytes[0] >> 4 == 4 ? 9 : 6] == kUdp; }
};

struct Way {
  const char* udpSetting;
  double* carried;
  std::deque<Packet> packets{};
  bool isLosing = false;
  double freeAt = 0, lastDue = 0;
};

double now() {
  timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return double(time.tv_sec) + double(time.tv_nsec) / 1e9;
}

void set(const char* word) {
  const char* sign = std::strchr(word, '=');
  auto setting = settings.find(sign ? std::string(word, sign) : "");
  if (setting == settings.end()) std::fprintf(stderr, "netpath: unknown setting %s\n", word), std::exit(2);
  setting->second = std::atof(sign + 1);
}

int openTun(const char* space) {
  ifreq request{};
  std::strcpy(request.ifr_name, "path0");
  request.ifr_flags = IFF_TUN | IFF_NO_PI;
  int tun = setns(open(space, O_RDONLY), CLONE_NEWNET) ? -1 : open("/dev/net/tun", O_RDWR | O_NONBLOCK);
  if (tun < 0 || ioctl(tun, TUNSETIFF, &request)) std::perror(space), std::exit(1);
  return tun;
}

void admit(Way& way, int tun) {
  double loss = settings["loss"] / 100, burst = settings["burst"], queue = settings["queue"] / 1e3, rate = settings["mbit"] * 125e3;
  double oneWay = settings["rtt"] / 2e3, jitter = settings["jitter"] / 1e3, mostUdp = settings[way.udpSetting];
  for (Packet packet; (packet.size = read(tun, packet.bytes, kMtu)) > 0;) {
    double at = now(), start = std::max(way.freeAt, at);
    if ((packet.isUdp() && double(packet.size) > mostUdp) || start - at > queue) continue;
    way.freeAt = start + double(packet.size) / rate;
    *way.carried += double(packet.size);
    way.isLosing = loss >= 1 || (loss > 0 && drand48() < (way.isLosing ? 1 - 1 / burst + loss / burst : loss / burst));
    if (way.isLosing) continue;
    packet.due = way.lastDue = std::max(way.freeAt + oneWay + drand48() * jitter, way.lastDue);
    way.packets.push_back(packet);
  }
}

// Returns how many seconds it is until the next is due.
double deliver(Way& way, int tun) {
  for (; !way.packets.empty(); way.packets.pop_front()) {
    const Packet& packet = way.packets.front();
    if (double left = packet.due - now(); left > 0) return left;
    // If the device is down, the packet is lost.
    if (write(tun, packet.bytes, packet.size) < 0) continue;
  }
  return 1;
}

}  // namespace

int main(int count, char** words) {
  if (count < 4) return std::fputs("usage: netpath COUNTS NAMESPACE_A NAMESPACE_B [SETTING=VALUE...]\n", stderr), 2;
  std::for_each(words + 4, words + count, set);
  void* counts = mmap(nullptr, 2 * sizeof(double), PROT_READ | PROT_WRITE, MAP_SHARED, open(words[1], O_RDWR), 0);
  if (counts == MAP_FAILED) return std::perror(words[1]), 1;
  Way ways[] = {{"udpab", static_cast<double*>(counts)}, {"udpba", static_cast<double*>(counts) + 1}};
  pollfd fds[] = {{openTun(words[2]), POLLIN, 0}, {openTun(words[3]), POLLIN, 0}, {0, POLLIN, 0}};
  srand48(getpid());
  std::puts("ready");
  std::fflush(stdout);
  for (;;) {
    // Packets that are due within a tenth of a millisecond go together, which leaves the processor to the two hosts.
    double wait = std::clamp(std::min(deliver(ways[0], fds[1].fd), deliver(ways[1], fds[0].fd)), 1e-4, 0.999);
    timespec patience{0, long(wait * 1e9)};
    ppoll(fds, 3, &patience, nullptr);
    for (int i = 0; i < 2; i++)
      if (fds[i].revents) admit(ways[i], fds[i].fd);
    if (!fds[2].revents) continue;
    char line[1024] = {};
    if (read(0, line, sizeof line - 1) <= 0) return 0;
    for (char* word = std::strtok(line, " \n"); word; word = std::strtok(nullptr, " \n")) set(word);
  }
}
