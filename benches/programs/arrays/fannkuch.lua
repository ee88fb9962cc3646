local size, items, counters, copy = 9, {}, {}, {}
for i = 1, size do items[i], counters[i] = i, 1 end
local level, total = 2, 0
while level <= size do
  if counters[level] < level then
    local other = level % 2 == 1 and 1 or counters[level]
    items[other], items[level] = items[level], items[other]
    for i = 1, size do copy[i] = items[i] end
    while copy[1] ~= 1 do
      local low, high = 1, copy[1]
      while low < high do
        copy[low], copy[high] = copy[high], copy[low]
        low, high = low + 1, high - 1
      end
      total = total + 1
    end
    counters[level], level = counters[level] + 1, 2
  else
    counters[level], level = 1, level + 1
  end
end
print(total)
