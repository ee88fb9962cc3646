local function vec(x, y, z) return { x = x, y = y, z = z } end
local function add(a, b) return vec(a.x + b.x, a.y + b.y, a.z + b.z) end
local function sub(a, b) return vec(a.x - b.x, a.y - b.y, a.z - b.z) end
local function scale(k, a) return vec(k * a.x, k * a.y, k * a.z) end
local function dot(a, b) return a.x * b.x + a.y * b.y + a.z * b.z end
local function unit(a) return scale(1.0 / math.sqrt(dot(a, a)), a) end
local scene = {
  { center = vec(0.0, -101.0, 4.0), radius = 100.0, shine = 0.2 },
  { center = vec(0.0, 0.0, 4.0), radius = 1.0, shine = 0.6 },
  { center = vec(-1.8, -0.3, 3.5), radius = 0.7, shine = 0.4 },
  { center = vec(1.7, -0.4, 3.2), radius = 0.6, shine = 0.3 },
  { center = vec(0.6, 1.6, 5.0), radius = 0.8, shine = 0.5 },
}
local light = unit(vec(-1.0, 2.0, -1.5))
local function intersect(origin, dir, s)
  local v = sub(s.center, origin)
  local b = dot(v, dir)
  local disc = b * b - dot(v, v) + s.radius * s.radius
  if disc < 0.0 then return nil end
  local t = b - math.sqrt(disc)
  return t > 0.0001 and t or nil
end
local function nearest(origin, dir)
  local best, sphere
  for _, s in ipairs(scene) do
    local t = intersect(origin, dir, s)
    if t and (not best or t < best) then best, sphere = t, s end
  end
  return best, sphere
end
local function shadowed(point)
  for _, s in ipairs(scene) do
    if intersect(point, light, s) then return true end
  end
  return false
end
local function trace(depth, origin, dir)
  local t, s = nearest(origin, dir)
  if not t then return 0.1 end
  local point = add(origin, scale(t, dir))
  local normal = unit(sub(point, s.center))
  local diffuse = shadowed(point) and 0.0 or math.max(0.0, dot(normal, light))
  if depth == 0 then return diffuse end
  local bounce = sub(dir, scale(2.0 * dot(dir, normal), normal))
  return (1.0 - s.shine) * diffuse + s.shine * trace(depth - 1, point, bounce)
end
local size, total = 240, 0
for row = 0, size - 1 do
  for column = 0, size - 1 do
    local dir = unit(vec(column / size - 0.5, -(row / size - 0.5), 0.8))
    total = total + math.floor(255.0 * trace(3, vec(0.0, 0.0, 0.0), dir))
  end
end
print(string.format("%d", total))
