// What libstdc++ takes from a glibc newer than 2.28, which is the oldest that Node 20 runs on.
// Each addon has a private copy.

extern "C" {

// libstdc++ skips atomic operations while this is set, and Node always has threads.
char __libc_single_threaded = 0;

// Since glibc 2.38 its headers rename these, for the sake of binary literals, which nothing here reads.
long strtol(const char* text, char** end, int base);
unsigned long strtoul(const char* text, char** end, int base);
long __isoc23_strtol(const char* text, char** end, int base) { return strtol(text, end, base); }
unsigned long __isoc23_strtoul(const char* text, char** end, int base) { return strtoul(text, end, base); }
}
