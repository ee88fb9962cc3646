local function range(from, to)
  local items = {}
  for n = from, to - 1 do items[#items + 1] = n end
  return items
end
local function map(f, items)
  local mapped = {}
  for i = 1, #items do mapped[i] = f(items[i]) end
  return mapped
end
local function filter(keep, items)
  local kept = {}
  for i = 1, #items do if keep(items[i]) then kept[#kept + 1] = items[i] end end
  return kept
end
local function fold(f, total, items)
  for i = 1, #items do total = f(total, items[i]) end
  return total
end
local function round(total, k)
  local items = map(function(n) return n * k + 1 end, range(0, 20000))
  items = filter(function(n) return n % 3 ~= 0 end, items)
  items = map(function(n) return n % 1000 end, items)
  return fold(function(sum, n) return sum + n end, total, items)
end
print(fold(round, 0, range(1, 301)))
