local bases, seed = {}, 42
for i = 1, 1000000 do
  local base = seed // 256 % 4 + 1
  bases[i], seed = ("acgt"):sub(base, base), seed * 48271 % 2147483647
end
local text, counts, total = table.concat(bases), {}, 0
for at = 1, #text - 7 do
  local kmer = text:sub(at, at + 7)
  counts[kmer] = (counts[kmer] or 0) + 1
end
for _, n in pairs(counts) do total = total + n * n end
print(total)
