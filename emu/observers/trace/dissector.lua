-- Wireshark dissector for lvemu's trace.pcap:  tshark -X lua_script:lvemu.lua -r trace.pcap
--
-- lvemu fills in the tables below for each run. FORMS gives each kind of message its forms, as
-- {fields, whether the body is an array}. A field is {name, shape}, and a shape that is itself a list
-- of fields stands for a list of rows.

-- @TABLES@

-- msgpack ------------------------------------------------------------------------------------------

local function unsigned(bytes)
    local value = 0.0
    for i = 1, #bytes do value = value * 256 + bytes:byte(i) end
    return value
end

local function signed(bytes)
    if bytes:byte(1) < 128 then return unsigned(bytes) end
    return -1 - unsigned((bytes:gsub(".", function(c) return string.char(255 - c:byte()) end)))
end

-- By first byte: the type, and the width of the value or of its length.
local TAGS = {
    [0xc4] = {"bytes", 1}, [0xc5] = {"bytes", 2}, [0xc6] = {"bytes", 4},
    [0xc7] = {"extension", 1}, [0xc8] = {"extension", 2}, [0xc9] = {"extension", 4},
    [0xca] = {"float", 4}, [0xcb] = {"float", 8},
    [0xcc] = {"unsigned", 1}, [0xcd] = {"unsigned", 2}, [0xce] = {"unsigned", 4}, [0xcf] = {"unsigned", 8},
    [0xd0] = {"signed", 1}, [0xd1] = {"signed", 2}, [0xd2] = {"signed", 4}, [0xd3] = {"signed", 8},
    [0xd9] = {"text", 1}, [0xda] = {"text", 2}, [0xdb] = {"text", 4},
    [0xdc] = {"array", 2}, [0xdd] = {"array", 4}, [0xde] = {"map", 2}, [0xdf] = {"map", 4},
}
local FIXED_EXTENSIONS = {[0xd4] = 1, [0xd5] = 2, [0xd6] = 4, [0xd7] = 8, [0xd8] = 16}
local WORDS = {[0xc0] = "nil", [0xc2] = "false", [0xc3] = "true"}

-- Returns an item and the offset after it. An item has a `type` and a `range`, and lists what it contains:
-- for a map, keys and values in turn. An integer that is not negative keeps its `bytes`, as `value` may be rounded.
local function decode(tvb, start)
    local at = start
    local function take(count)
        at = at + count
        return count > 0 and tvb:range(at - count, count):raw() or ""
    end
    local first = take(1)
    local tag, item, size = first:byte(), {}, nil
    if tag < 0x80 then item.type, item.bytes = "integer", first
    elseif tag < 0x90 then item.type, size = "map", tag - 0x80
    elseif tag < 0xa0 then item.type, size = "array", tag - 0x90
    elseif tag < 0xc0 then item.type, size = "text", tag - 0xa0
    elseif tag >= 0xe0 then item.type, item.value = "integer", tag - 256
    elseif WORDS[tag] then item.type = WORDS[tag]
    elseif FIXED_EXTENSIONS[tag] then item.type, size = "extension", FIXED_EXTENSIONS[tag]
    else
        local name, width = TAGS[tag][1], TAGS[tag][2]
        local bytes = take(width)
        if name == "unsigned" then item.type, item.bytes = "integer", bytes
        elseif name == "signed" then item.type, item.value = "integer", signed(bytes)
        elseif name == "float" then item.type, item.value = name, tvb:range(at - width, width):float()
        else item.type, size = name, math.floor(unsigned(bytes)) end
    end
    if item.type == "array" or item.type == "map" then
        for i = 1, item.type == "map" and 2 * size or size do item[i], at = decode(tvb, at) end
    elseif size then
        local code = item.type == "extension" and take(1)
        item.type = code == "\0" and "integer" or code == "\1" and "negative" or item.type
        item.bytes = take(size)
    end
    if item.type == "integer" and item.bytes then item.value = unsigned(item.bytes) end
    item.range = tvb:range(start, at - start)
    return item, at
end

local function is_exact(item)
    return item.type == "integer" and math.abs(item.value) <= LARGEST_EXACT
end

local function whole(value)
    return string.format("%.0f", value)
end

local function hex(bytes)
    return (bytes:gsub(".", function(c) return string.format("%02x", c:byte()) end))
end

local function raw_text(item)
    if is_exact(item) then return whole(item.value) end
    if item.type == "integer" then
        return item.bytes and "0x" .. hex(item.bytes) or tostring(item.range:range(1, 8):int64())
    end
    if item.type == "negative" then return "-0x" .. hex(item.bytes) end
    if item.type == "float" then return string.format("%.17g", item.value) end
    if item.type == "text" then return string.format("%q", item.bytes) end
    if item.bytes then return "<" .. hex(item.bytes) .. ">" end
    local parts = {}
    if item.type == "array" then
        for i = 1, #item do parts[i] = raw_text(item[i]) end
        return "[" .. table.concat(parts, " ") .. "]"
    end
    if item.type == "map" then
        for i = 1, #item, 2 do parts[#parts + 1] = raw_text(item[i]) .. ":" .. raw_text(item[i + 1]) end
        return "{" .. table.concat(parts, " ") .. "}"
    end
    return item.type
end

local function members(bytes)
    local found = {}
    for place = 0, #bytes - 1 do
        local byte = bytes:byte(#bytes - place)
        for bit = 0, 7 do
            if byte % 2 == 1 then found[#found + 1] = 8 * place + bit end
            byte = math.floor(byte / 2)
        end
    end
    return found
end

-- Fields -------------------------------------------------------------------------------------------

local lvemu = Proto("lvemu", "lvemu trace")
local fields = {}
local MAKERS = {
    number = ProtoField.int64, set = ProtoField.uint32, node = ProtoField.string, nodes = ProtoField.string,
    real = ProtoField.double, text = ProtoField.string, flag = ProtoField.bool, bytes = ProtoField.bytes,
}

local function declare(prefix, list)
    for _, field in ipairs(list) do
        local name, shape = field[1], field[2]
        fields[prefix .. name] = (MAKERS[shape] or ProtoField.none)("lvemu." .. prefix .. name, name)
        if type(shape) == "table" then declare(prefix .. name .. ".", shape) end
    end
end

local PACKET = {
    {"destination", "node"}, {"connection", "number"}, {"number", "number"}, {"born", "number"}, {"ready", "number"},
}
declare("", {
    {"event", "text"}, {"setup", "flag"}, {"frame", "number"}, {"round", "number"}, {"step", "number"},
    {"slot", "number"}, {"sender", "node"}, {"receiver", "node"}, {"packet", PACKET}, {"outcome", "text"},
    {"bytes", "number"}, {"payload", "bytes"}, {"type", "text"}, {"message_bytes", "number"}, {"raw", "text"},
    {"fate", "text"}, {"heard", "nodes"}, {"heard_round", "number"},
    {"lost", "nodes"}, {"collided", "nodes"}, {"cut_off", "nodes"},
})
for kind, forms in pairs(FORMS) do
    for _, form in ipairs(forms) do declare(KINDS[kind] .. ".", form[1]) end
end
lvemu.fields = fields

local other_network = ProtoExpert.new(
    "lvemu.other_network", "This lvemu.lua is from another network, so nodes are shown by number",
    expert.group.PROTOCOL, expert.severity.WARN)
local truncated = ProtoExpert.new(
    "lvemu.truncated", "The record is cut short: see trace.jsonl", expert.group.UNDECODED, expert.severity.WARN)
lvemu.experts = {other_network, truncated}

-- Whether NAMES belongs to the record at hand.
local knows_names

local fits_row

local function fits(shape, item)
    if shape == "number" then return is_exact(item) end
    if shape == "real" then return is_exact(item) or item.type == "float" and math.abs(item.value) < math.huge end
    if shape == "node" then return is_exact(item) and (NAMES[item.value] ~= nil or not knows_names) end
    if shape == "set" then return item.type == "integer" and item.bytes ~= nil end
    if item.type ~= "array" then return false end
    for _, part in ipairs(item) do
        if not (shape == "nodes" and fits("node", part) or shape ~= "nodes" and fits_row(shape, part)) then
            return false
        end
    end
    return true
end

function fits_row(list, row)
    if row.type ~= "array" or #row ~= #list then return false end
    for i, field in ipairs(list) do
        if not fits(field[2], row[i]) then return false end
    end
    return true
end

local add_row

-- Adds a field to the tree, once for each member if it is a list or a set. Returns it as short text.
local function add(tree, path, shape, item)
    local field, parts = fields[path], {}
    if shape == "number" then
        tree:add(field, item.range, Int64.new(item.value))
        return whole(item.value)
    elseif shape == "real" then
        tree:add(field, item.range, item.value)
        return string.format("%g", item.value)
    elseif shape == "node" then
        local name = knows_names and NAMES[item.value] or "#" .. whole(item.value)
        tree:add(field, item.range, name)
        return name
    elseif shape == "set" then
        parts = members(item.bytes)
        for _, member in ipairs(parts) do tree:add(field, item.range, member) end
    elseif shape == "nodes" then
        for i, node in ipairs(item) do parts[i] = add(tree, path, "node", node) end
    else
        for _, row in ipairs(item) do add_row(tree:add(field, row.range), path, shape, row) end
        return whole(#item)
    end
    return "{" .. table.concat(parts, ",") .. "}"
end

function add_row(tree, path, list, row)
    local parts = {}
    for i, field in ipairs(list) do
        parts[i] = field[1] .. "=" .. add(tree, path .. "." .. field[1], field[2], row[i])
    end
    local text = table.concat(parts, " ")
    if text ~= "" then tree:append_text(" (" .. text .. ")") end
    return text
end

-- Records ------------------------------------------------------------------------------------------

local function add_message(tree, tvb, key, body)
    local name, size = KINDS[key.value], key.range:len() + body.range:len()
    local range = tvb:range(key.range:offset(), size)
    local branch = tree:add(fields.type, range, name)
    branch:add(fields.message_bytes, range, Int64.new(size)):set_generated()
    for _, form in ipairs(FORMS[key.value] or {}) do
        local row = form[2] and body or {type = "array", body.type ~= "nil" and body or nil}
        if fits_row(form[1], row) then return name .. "(" .. add_row(branch, name, form[1], row) .. ")" end
    end
    branch:add(fields.raw, body.range, raw_text(body))
    return name
end

local function add_fates(tree, header)
    local heard, parts = 0, {}
    for _, group in ipairs(header[5]) do
        local branch = tree:add(fields.fate, group.range, "heard")
        branch:append_text(" in round " .. add(branch, "heard_round", "number", group[1]))
        branch:append_text(" by " .. add(branch, "heard", "nodes", group[2]))
        heard = heard + #group[2]
    end
    parts[1] = "heard " .. heard
    for i, fate in ipairs({"lost", "collided", "cut_off"}) do
        local nodes = header[5 + i]
        if #nodes > 0 then
            local branch = tree:add(fields.fate, nodes.range, fate)
            branch:append_text(" at " .. add(branch, fate, "nodes", nodes))
            parts[#parts + 1] = fate .. " " .. #nodes
        end
    end
    return table.concat(parts, ", ")
end

local function add_broadcast(tree, tvb, header, at)
    local broadcast, is_setup = decode(tvb, at), header[3].value < 0
    tree:add(fields.event, header[1].range, "broadcast")
    tree:add(fields.setup, header[3].range, is_setup)
    local phase = is_setup and "set-up" or "frame " .. add(tree, "frame", "number", header[3])
    local parts = {phase .. " round " .. add(tree, "round", "number", broadcast[2]) .. ":"}
    add(tree, "step", "number", header[4])
    local sender = add(tree, "sender", "node", broadcast[1])
    tree:add(fields.bytes, broadcast.range, Int64.new(broadcast.range:len())):set_generated()
    tree:add(fields.payload, broadcast.range)
    local messages = broadcast[3]
    for i = 1, #messages, 2 do parts[#parts + 1] = add_message(tree, tvb, messages[i], messages[i + 1]) end
    return sender, "broadcast", table.concat(parts, " ") .. " [" .. add_fates(tree, header) .. "]"
end

local function add_data(tree, header)
    tree:add(fields.event, header[1].range, "data")
    local frame, slot = add(tree, "frame", "number", header[3]), add(tree, "slot", "number", header[4])
    local sender, receiver = add(tree, "sender", "node", header[5]), add(tree, "receiver", "node", header[6])
    local packet = add_row(tree:add(fields.packet, header[7].range), "packet", PACKET, header[7])
    local outcome = OUTCOMES[header[8].value]
    tree:add(fields.outcome, header[8].range, outcome)
    return sender, receiver, string.format("frame %s slot %s: data(%s) [%s]", frame, slot, packet, outcome)
end

function lvemu.dissector(tvb, pinfo, root)
    local tree = root:add(lvemu, tvb:range())
    pinfo.cols.protocol = "lvemu"
    if tvb:len() < tvb:reported_len() then
        tree:add_proto_expert_info(truncated)
        pinfo.cols.info = "cut short"
        return
    end
    local header, at = decode(tvb, 0)
    knows_names = header[2].value == CHECKSUM
    if not knows_names then tree:add_proto_expert_info(other_network) end
    local source, destination, info
    if header[1].value == 0 then
        source, destination, info = add_broadcast(tree, tvb, header, at)
    else
        source, destination, info = add_data(tree, header)
    end
    pinfo.cols.src, pinfo.cols.dst, pinfo.cols.info = source, destination, info
end

DissectorTable.get("wtap_encap"):add(wtap.USER0, lvemu)
