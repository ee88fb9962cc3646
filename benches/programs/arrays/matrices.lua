local size = 280
local function matrix(f)
  local rows = {}
  for i = 1, size do
    local row = {}
    for j = 1, size do row[j] = f(i, j) end
    rows[i] = row
  end
  return rows
end
local a = matrix(function(i, j) return (i + j - 2) / 4 end)
local b = matrix(function(i, j) return (i - 1) * (j - 1) % 7 + 0.0 end)
local c = matrix(function(i, j)
  local row, total = a[i], 0.0
  for k = 1, size do total = total + row[k] * b[k][j] end
  return total
end)
local total = 0.0
for _, row in ipairs(c) do for _, x in ipairs(row) do total = total + x end end
print(math.floor(total + 0.5))
