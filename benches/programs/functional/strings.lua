local total = 0
for k = 1, 1500 do
  local items = {}
  for n = 0, 999 do items[n + 1] = "item" .. (n * k) end
  local text = table.concat(items, ",")
  total = total + #text
  for word in text:gmatch("[^,]+") do
    if word:sub(-1) == "0" then total = total + #("<" .. word:upper() .. ">") end
  end
end
print(total)
