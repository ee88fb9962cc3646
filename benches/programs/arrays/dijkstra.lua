local nodes, graph = 20000, {}
for u = 0, nodes - 1 do
  local edges = {}
  for k = 1, 5 do edges[k] = { (u * (2 * k - 1) + k * k * k) % nodes + 1, (u * 31 + k * 57) % 97 + 1 } end
  graph[u + 1] = edges
end
local function push(heap, entry)
  local i = #heap + 1
  heap[i] = entry
  while i > 1 do
    local parent = math.floor(i / 2)
    if heap[i][1] >= heap[parent][1] then break end
    heap[i], heap[parent] = heap[parent], heap[i]
    i = parent
  end
end
local function pop(heap)
  local last = table.remove(heap)
  local n = #heap
  if n == 0 then return last end
  local top, i = heap[1], 1
  heap[1] = last
  while true do
    local child = 2 * i
    if child < n and heap[child + 1][1] < heap[child][1] then child = child + 1 end
    if child > n or heap[child][1] >= heap[i][1] then return top end
    heap[i], heap[child] = heap[child], heap[i]
    i = child
  end
end
local function distances(source)
  local dist, heap = {}, {}
  for u = 1, nodes do dist[u] = 1000000000 end
  dist[source] = 0
  push(heap, { 0, source })
  while #heap > 0 do
    local entry = pop(heap)
    local d, u = entry[1], entry[2]
    if d <= dist[u] then
      for _, edge in ipairs(graph[u]) do
        local v, w = edge[1], edge[2]
        if d + w < dist[v] then dist[v] = d + w; push(heap, { d + w, v }) end
      end
    end
  end
  return dist
end
local total = 0
for source = 1, 6 do
  for _, d in ipairs(distances(source)) do total = total + d end
end
print(string.format("%d", total))
