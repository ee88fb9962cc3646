-- A persistent AVL tree, since Lua's own tables are changed in place.
local function height(tree) return tree and tree.height or 0 end
local function node(left, key, value, right)
  return { left = left, key = key, value = value, right = right, height = math.max(height(left), height(right)) + 1 }
end
local function balance(l, key, value, r)
  if height(l) > height(r) + 1 then
    if height(l.left) >= height(l.right) then return node(l.left, l.key, l.value, node(l.right, key, value, r)) end
    local m = l.right
    return node(node(l.left, l.key, l.value, m.left), m.key, m.value, node(m.right, key, value, r))
  elseif height(r) > height(l) + 1 then
    if height(r.right) >= height(r.left) then return node(node(l, key, value, r.left), r.key, r.value, r.right) end
    local m = r.left
    return node(node(l, key, value, m.left), m.key, m.value, node(m.right, r.key, r.value, r.right))
  end
  return node(l, key, value, r)
end
local function insert(tree, key, value)
  if not tree then return node(nil, key, value, nil) end
  if key < tree.key then return balance(insert(tree.left, key, value), tree.key, tree.value, tree.right) end
  if key > tree.key then return balance(tree.left, tree.key, tree.value, insert(tree.right, key, value)) end
  return node(tree.left, key, value, tree.right)
end
local function get(tree, key)
  while tree do
    if key < tree.key then tree = tree.left elseif key > tree.key then tree = tree.right else return tree.value end
  end
end
local entries, seed, total = nil, 1, 0
for n = 200000, 1, -1 do
  entries, seed = insert(entries, seed % 100000, n), (seed * 1103515245 + 12345) % 2147483648
end
for key = 0, 299999 do total = total + (get(entries, key % 100000) or 0) end
print(total)
