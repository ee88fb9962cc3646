// A library whose constructor calls a shim, which in turn imports this library's memory.

#include <cstdio>
#include <vector>

extern "C" __attribute__((import_module("shim"), import_name("base"))) int base();
extern "C" __attribute__((export_name("setting"))) const char *setting() { return "\x28"; }

static struct Rates {
  std::vector<int> parts{base(), 2};
#ifdef PRINTS
  Rates() { std::puts("constructed"), std::fflush(stdout); }
#endif
} rates;

extern "C" __attribute__((export_name("rate"))) int rate() { return rates.parts[0] + rates.parts[1]; }
