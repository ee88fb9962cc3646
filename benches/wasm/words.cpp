// Sorts and counts words with the C++ standard library.
#include <algorithm>
#include <cstdio>
#include <map>
#include <random>
#include <string>
#include <vector>

int main() {
  std::mt19937 random(1);
  std::vector<std::string> words(1000000);
  for (auto &word : words) word = std::to_string(random() % 50000);
  std::map<std::string, int> counts;
  for (const auto &word : words) counts[word]++;
  std::sort(words.begin(), words.end());
  std::printf("%zu %s\n", counts.size(), words[words.size() / 2].c_str());
}
