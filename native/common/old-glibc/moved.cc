// Functions that glibc has moved from libpthread and libdl into libc, where each got a new symbol version
// that an older glibc refuses. The addons are linked against this empty library first, so that they ask for
// these by name alone. It is never loaded: the real functions are in libraries that Node has loaded already.

#define MOVED(name) \
  extern "C" __attribute__((visibility("default"))) void name() {}

MOVED(dlclose)
MOVED(dlerror)
MOVED(dlopen)
MOVED(dlsym)
MOVED(__pthread_key_create)
MOVED(pthread_create)
MOVED(pthread_detach)
MOVED(pthread_getspecific)
MOVED(pthread_join)
MOVED(pthread_key_create)
MOVED(pthread_key_delete)
MOVED(pthread_mutex_trylock)
MOVED(pthread_once)
MOVED(pthread_setspecific)
MOVED(pthread_sigmask)
MOVED(sem_destroy)
MOVED(sem_init)
MOVED(sem_post)
MOVED(sem_timedwait)
MOVED(sem_trywait)
MOVED(sem_wait)

// These stayed in libm, and got a new version in glibc 2.29.
#define RENEWED(name, ...) \
  extern "C" __attribute__((visibility("default"))) double name(__VA_ARGS__) { return 0; }

RENEWED(exp, double)
RENEWED(exp2, double)
RENEWED(log, double)
RENEWED(log2, double)
RENEWED(pow, double, double)
