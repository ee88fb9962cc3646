// A library whose constructors use streams, a clock and random numbers.

#include <chrono>
#include <iostream>
#include <map>
#include <random>
#include <string>

static const std::map<std::string, int> values{{"base", 40}};
static const auto began = std::chrono::steady_clock::now();

extern "C" __attribute__((export_name("answer"))) int answer() {
  std::random_device device;
  std::cout << "from C++" << std::endl;
  return values.at("base") + (std::chrono::steady_clock::now() > began) + (device() != device());
}
