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
