local size, first, second, above, min = 2500, {}, {}, {}, math.min
for i = 0, size - 1 do first[i + 1], second[i + 1] = i * i % 7, i * i * i % 11 % 7 end
for j = 0, size do above[j + 1] = j end
for i, letter in ipairs(first) do
  local row = { i }
  for j = 1, size do
    local cost = second[j] == letter and 0 or 1
    row[j + 1] = min(above[j] + cost, row[j] + 1, above[j + 1] + 1)
  end
  above = row
end
print(above[size + 1])
