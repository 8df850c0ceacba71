# Reports to node 0 over ns-2's TDMA. ns2.py runs it, and reads the line of JSON that it prints.
#
# `layout` holds four values for each node: x and y in radio ranges, its next hop, and the time of its first report.
# Times are in seconds. With no `trace_path` nothing is traced.
lassign $argv duration slot interval packet_bytes layout trace_path
set count [expr {[llength $layout] / 4}]
set tracing [expr {$trace_path eq "" ? "OFF" : "ON"}]

# For speed. By default a packet has room for every header, and a signal is also taken to nodes out of range.
remove-all-packet-headers
add-packet-header Flags IP RTP LL Mac
Phy/WirelessPhy set CSThresh_ [Phy/WirelessPhy set RXThresh_]
set range_m 250 ;# what the default power and threshold give over two-ray ground

Mac/Tdma set max_node_num_ $count
Mac/Tdma set bandwidth_ 1e6
Mac/Tdma set slot_packet_len_ [expr {round($slot * 1e6 / 8)}]
Agent/UDP set packetSize_ $packet_bytes

# ns-2 has no static routes for wireless nodes. But a link layer with no ARP table sends all to its `macDA_`,
# so each node sends to its next hop alone, and relays what it receives. No packet but the reports is on the air.
LL instproc arptable {table} {}

set ns [new Simulator]
$ns trace-all [open [expr {$tracing ? $trace_path : "/dev/null"}] w]
set ground [new Topography]
$ground load_flatgrid [expr {$count * $range_m}] [expr {$count * $range_m}]
create-god $count
$ns node-config -adhocRouting DumbAgent -llType LL -macType Mac/Tdma -ifqType Queue/DropTail -ifqLen 100000 \
    -phyType Phy/WirelessPhy -antType Antenna/OmniAntenna -propType Propagation/TwoRayGround \
    -channel [new Channel/WirelessChannel] -topoInstance $ground \
    -agentTrace $tracing -macTrace $tracing -routerTrace OFF -movementTrace OFF

lassign {0 0 0 0} generated delivered hops total_delay

# A report's data is the time of its birth.
Class Reporter -superclass Agent/UDP
Reporter instproc report {} {
    incr ::generated
    $self send $::packet_bytes [$::ns now]
    $::ns after $::interval "$self report"
}
Reporter instproc process_data {sender born} {
    incr ::hops
    $self send $::packet_bytes $born
}

Class Sink -superclass Agent/UDP
Sink instproc process_data {sender born} {
    incr ::hops
    incr ::delivered
    set ::total_delay [expr {$::total_delay + [$::ns now] - $born}]
}

foreach {x y next_hop start} $layout {
    set node [$ns node]
    $node set X_ [expr {$x * $range_m}]
    $node set Y_ [expr {$y * $range_m}]
    set agent [new [expr {[$node id] ? "Reporter" : "Sink"}]]
    $ns attach-agent $node $agent
    if {[$node id]} {
        [$node set ll_(0)] set macDA_ $next_hop
        $agent set dst_addr_ $next_hop
        $agent set dst_port_ [$agent port]
        $ns at $start "$agent report"
    }
}

proc finish {} {
    $::ns flush-trace
    puts [format {{"generated": %d, "delivered": %d, "hops": %d, "delay_ms": %f}} \
        $::generated $::delivered $::hops [expr {1000.0 * $::total_delay / max($::delivered, 1)}]]
    exit
}
$ns at $duration finish
$ns run
