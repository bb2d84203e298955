// The system calls that Node lacks. Every fd made here is close-on-exec.
#pragma once

#include <sys/un.h>

#include "common/binding.h"
#include "common/fd.h"

void defineMemory(Napi::Object exports);
void defineSignals(Napi::Object exports);
void defineSockets(Napi::Object exports);
void defineStandIn(Napi::Object exports);
void defineTerminals(Napi::Object exports);
void defineWatchers(Napi::Object exports);

sockaddr_un unixAddress(Napi::Value path);
Fd unixSocket();

inline Napi::Value number(Args args, double value) { return Napi::Number::New(args.Env(), value); }

inline Napi::Value fdPair(Args args, const int (&fds)[2]) {
  Napi::Array pair = Napi::Array::New(args.Env(), 2);
  pair[0u] = number(args, fds[0]);
  pair[1u] = number(args, fds[1]);
  return pair;
}
