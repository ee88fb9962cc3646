local items, seed = {}, 1
for i = 1, 400000 do items[i], seed = seed, seed * 48271 % 2147483647 end
local function sort(low, high)
  if low >= high then return end
  local pivot, border = items[high], low
  for at = low, high - 1 do
    if items[at] < pivot then
      items[at], items[border] = items[border], items[at]
      border = border + 1
    end
  end
  items[border], items[high] = items[high], items[border]
  sort(low, border - 1)
  return sort(border + 1, high)
end
sort(1, #items)
local hash = 0
for _, n in ipairs(items) do hash = (hash * 31 + n) % 1000003 end
print(hash)
