local function make(depth)
  if depth == 0 then return {} end
  return { make(depth - 1), make(depth - 1) }
end
local function count(tree)
  if not tree then return 0 end
  return 1 + count(tree[1]) + count(tree[2])
end
local kept, total = make(18), 0
for _ = 1, 200 do total = total + count(make(14)) end
print(total + count(kept))
