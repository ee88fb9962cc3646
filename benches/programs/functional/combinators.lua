-- A parser takes the text and a position, and gives the next position and a value, or nil.
-- A list is nil or { head, tail }.
local function pure(x) return function(_, i) return i, x end end
local function satisfy(ok)
  return function(text, i)
    local c = text:sub(i, i)
    if c ~= "" and ok(c) then return i + 1, c end
  end
end
local function bind(p, f)
  return function(text, i)
    local j, x = p(text, i)
    if j then return f(x)(text, j) end
  end
end
local function either(p, q)
  return function(text, i)
    local j, x = p(text, i)
    if j then return j, x end
    return q(text, i)
  end
end
local function map(f, p) return bind(p, function(x) return pure(f(x)) end) end
local function char(c) return satisfy(function(d) return d == c end) end
local many
local function many1(p)
  return bind(p, function(x) return map(function(xs) return { x, xs } end, many(p)) end)
end
function many(p) return either(many1(p), pure(nil)) end
local function sep_by(sep, p)
  return bind(p, function(x)
    return map(function(xs) return { x, xs } end, many(bind(sep, function() return p end)))
  end)
end
local digit = map(function(c) return c:byte() - 48 end, satisfy(function(c) return c >= "0" and c <= "9" end))
local number = map(function(ds)
  local n = 0
  while ds do n, ds = n * 10 + ds[1], ds[2] end
  return n
end, many1(digit))
local item
local group = bind(char("["), function()
  return bind(sep_by(char(","), item), function(xs) return map(function() return xs end, char("]")) end)
end)
item = either(number, group)
local function weigh(depth, it)
  if type(it) == "number" then return depth * it end
  local sum = 0
  while it do sum, it = sum + weigh(depth + 1, it[1]), it[2] end
  return sum
end
local function document(depth, k)
  if depth == 0 then return string.format("%d", k) end
  return string.format("[%s,%d,%s]", document(depth - 1, k + 1), k * 37, document(depth - 1, k * 2))
end
local total = 0
for k = 0, 549 do
  local ok, it = item(document(5, k), 1)
  if ok then total = total + weigh(0, it) end
end
print(string.format("%d", total))
