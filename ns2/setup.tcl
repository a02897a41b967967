# ---- The simulator ----------------------------------------------------------

# Fewer headers double the speed. Without Flags, data packets shrink to 40 bytes.
remove-all-packet-headers
add-packet-header Flags IP TCP

set ns [new Simulator]
# Computed routes take time cubic in the number of nodes, so ours are installed.
$ns rtproto Manual

# NS-2 accepts a misspelt variable in silence. Reading it first makes that an error.
proc setting {class variable value} {
    $class set $variable
    $class set $variable $value
}

# Everything that matters is stated, whatever this build's defaults are.
setting Agent/TCP syn_ true
setting Agent/TCP delay_growth_ true
setting Agent/TCP useHeaders_ true
setting Agent/TCP tcpip_base_hdr_size_ 40
setting Agent/TCP windowInitOption_ 1
setting Agent/TCP windowOption_ 1
setting Agent/TCP maxcwnd_ 0
setting Agent/TCP overhead_ 0
setting Agent/TCP numdupacks_ 3
setting Agent/TCP singledup_ 1
setting Agent/TCP bugFix_ true
setting Agent/TCP timestamps_ false
setting Agent/TCP ecn_ 0
setting Agent/TCP tcpTick_ 0.01
setting Agent/TCP rtxcur_init_ 3.0
setting Agent/TCP minrto_ 0.2
setting Agent/TCP maxrto_ 60
setting Agent/TCPSink packetSize_ 40
setting Queue/DropTail drop_front_ false
setting Queue/DropTail queue_in_bytes_ false

# Must be called before any link is made, or the trace stays empty.
proc trace_to {path} {
    global ns trace_file
    set trace_file [open $path w]
    $ns trace-all $trace_file
}

# One direction of a wire. Numbers are bare b/s and seconds: NS-2 misreads units.
proc link {from to bps delay queue} {
    global ns
    $ns simplex-link $from $to $bps $delay DropTail
    $ns queue-limit $from $to $queue
}

# Hosts come first and the hub last, so that host i is node i in a trace.
proc star {queue hosts} {
    global ns node name
    foreach {index label up down delay} $hosts {
        set node($index) [$ns node]
        set name($index) $label
    }
    set hub [$ns node]
    foreach {index label up down delay} $hosts {
        link $node($index) $hub $up $delay $queue
        link $hub $node($index) $down $delay $queue
        [$node($index) get-module Manual] add-route-to-adj-node -default $hub
        [$hub get-module Manual] add-route-to-adj-node $node($index)
    }
}

# Nodes are made in order of index, so that node i is node i in a trace.
proc graph {nodes links routes} {
    global ns node name
    # A packet starts with a TTL of 32, and on a longer path it dies in silence.
    setting Agent ttl_ 1000000
    foreach {index label} $nodes {
        set node($index) [$ns node]
        set name($index) $label
    }
    foreach {from to bps delay queue} $links {
        link $node($from) $node($to) $bps $delay $queue
    }
    foreach {at destination next} $routes {
        set wire [$ns link $node($at) $node($next)]
        [$node($at) get-module Manual] add-route [$node($destination) node-addr] [$wire head]
    }
}
