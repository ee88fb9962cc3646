local size = 64
local offsets = { { -1, -1 }, { -1, 0 }, { -1, 1 }, { 0, -1 }, { 0, 1 }, { 1, -1 }, { 1, 0 }, { 1, 1 } }
local function at(r, c, grid) return grid[(r + size) % size + 1][(c + size) % size + 1] end
local function next_cell(grid, r, c)
  local around = 0
  for _, d in ipairs(offsets) do around = around + at(r + d[1], c + d[2], grid) end
  return (around == 3 or around == 2 and at(r, c, grid) == 1) and 1 or 0
end
local grid, spare = {}, {}
for r = 0, size - 1 do
  grid[r + 1], spare[r + 1] = {}, {}
  for c = 0, size - 1 do
    grid[r + 1][c + 1] = (r * r * 31 + c * c * c * 17 + r * c * 7) % 101 < 35 and 1 or 0
  end
end
local total = 0
for _ = 1, 180 do
  for r = 0, size - 1 do
    for c = 0, size - 1 do spare[r + 1][c + 1] = next_cell(grid, r, c) end
  end
  grid, spare = spare, grid
  for _, row in ipairs(grid) do
    for _, x in ipairs(row) do total = total + x end
  end
end
print(string.format("%d", total))
