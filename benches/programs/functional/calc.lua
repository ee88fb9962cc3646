-- Failure is nil and a message.
local function tokenize(text)
  local tokens, i = {}, 1
  while i <= #text do
    local c = text:sub(i, i)
    if c == " " then i = i + 1
    elseif c >= "0" and c <= "9" then
      local digits = text:match("^%d+", i)
      tokens[#tokens + 1] = tonumber(digits)
      i = i + #digits
    elseif ("+-*/()"):find(c, 1, true) then
      tokens[#tokens + 1] = c
      i = i + 1
    else return nil, "unexpected " .. c end
  end
  return tokens
end
local expr
local function factor(tokens, i)
  if type(tokens[i]) == "number" then return tokens[i], i + 1 end
  if tokens[i] ~= "(" then return nil, "expected a number" end
  local n, j = expr(tokens, i + 1)
  if not n then return nil, j end
  if tokens[j] ~= ")" then return nil, "expected )" end
  return n, j + 1
end
local function term(tokens, start)
  local n, i = factor(tokens, start)
  while n and (tokens[i] == "*" or tokens[i] == "/") do
    local m, j = factor(tokens, i + 1)
    if not m then return nil, j end
    if tokens[i] == "*" then n = n * m
    elseif m == 0 then return nil, "division by zero"
    else n = math.floor(n / m) end
    i = j
  end
  return n, i
end
function expr(tokens, start)
  local n, i = term(tokens, start)
  while n and (tokens[i] == "+" or tokens[i] == "-") do
    local m, j = term(tokens, i + 1)
    if not m then return nil, j end
    n = tokens[i] == "+" and n + m or n - m
    i = j
  end
  return n, i
end
local function calculate(text)
  local tokens, why = tokenize(text)
  if not tokens then return nil, why end
  local n, i = expr(tokens, 1)
  if not n then return nil, i end
  if i <= #tokens then return nil, "trailing input" end
  return n
end
local total = 0
for i = 0, 27999 do
  local line = string.format("(%d + 17) * (3 + %d * (41 - 8)) / %d - ((250 + %d) * 12 - 99 / 4)",
    i, i % 100, i % 13, i % 7)
  total = total + (calculate(line) or 1)
end
print(string.format("%d", total))
