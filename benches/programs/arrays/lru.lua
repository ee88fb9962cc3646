-- An insertion-ordered table: a hash table and a doubly linked ring.
local capacity = 2000
local nodes, size, ring = {}, 0, {}
ring.prev, ring.next = ring, ring
local function remove(node)
  node.prev.next, node.next.prev = node.next, node.prev
  nodes[node.key] = nil
  size = size - 1
end
local function insert(key, value)
  local node = { key = key, value = value, prev = ring.prev, next = ring }
  ring.prev.next = node
  ring.prev = node
  nodes[key] = node
  size = size + 1
end
local function fetch(key)
  local node = nodes[key]
  if node then
    remove(node)
    insert(key, node.value)
    return node.value, true
  end
  local value = key * key % 1009
  insert(key, value)
  if size > capacity then remove(ring.next) end
  return value, false
end
local seed, total = 42, 0
for _ = 1, 900000 do
  seed = seed * 48271 % 2147483647
  local value, hit = fetch(math.floor(seed / 4) % (seed % 4 == 0 and 50000 or 1500))
  total = total + (hit and value or 1)
end
print(string.format("%d", total))
