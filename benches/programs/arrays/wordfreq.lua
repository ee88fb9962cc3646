local syllables = { "ka", "Lo", "mi", "ne", "Ru", "sha", "to", "vin", "el", "or", "Ba", "qui" }
local function word(n)
  if n < 12 then return syllables[n + 1] end
  return syllables[n % 12 + 1] .. word(math.floor(n / 12))
end
local function line(i)
  local words = {}
  for j = 0, 11 do
    local r = (i * 12 + j) * 48271 % 1000003
    words[j + 1] = word(r % (1 + math.floor(r / 50)))
  end
  return table.concat(words, " ")
end
local counts = {}
for i = 0, 47999 do
  for w in line(i):lower():gmatch("%S+") do counts[w] = (counts[w] or 0) + 1 end
end
local entries = {}
for w, n in pairs(counts) do entries[#entries + 1] = { word = w, n = n } end
table.sort(entries, function(a, b)
  if a.n ~= b.n then return a.n > b.n end
  return a.word < b.word
end)
local h = #entries
for i = 1, 100 do h = (h * 31 + entries[i].n * #entries[i].word) % 1000000007 end
print(string.format("%d", h))
