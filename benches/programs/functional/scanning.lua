local text = string.rep("the quick brown fox jumps ", 2000)
local total = 0
for _ = 1, 80 do
  for at = 1, #text do
    local c = text:sub(at, at)
    if c == "e" or c == "o" then total = total + 1 end
  end
  for at = 1, #text do total = (total * 31 + text:byte(at)) % 1000003 end
end
print(total)
