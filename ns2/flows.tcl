# ---- Flows and their records ------------------------------------------------

set flows_left 0
set packets_in_all 0
set packets_finished 0
set watching 0
set reporting 0
set last_report [clock seconds]
array set open_flows {}

# All starts are scheduled before the run, so that they precede other events of
# their instant. Agents are costly, and are made only when their flow starts.
proc flow {id src dst bytes packets start {request ""} {warm_up 0}} {
    global ns flows flows_left packets_in_all
    set flows($id) [list $src $dst $bytes $packets $start $request $warm_up]
    incr flows_left
    incr packets_in_all $packets
    $ns at $start "start_flow $id"
}

proc start_flow {id} {
    global ns node flows sender flow_of open_flows watching reporting
    lassign $flows($id) src dst bytes packets
    set tcp [new Agent/TCP/Reno]
    set sink [new Agent/TCPSink]
    if {$id < 2147483648} { $tcp set fid_ $id }
    $ns attach-agent $node($src) $tcp
    $ns attach-agent $node($dst) $sink
    $ns connect $tcp $sink
    set sender($id) $tcp
    set flow_of($tcp) $id
    set open_flows($id) $tcp
    # `send` would wrap at 32 bits of bytes, so the size is given in packets.
    $tcp advanceby $packets
    if {!$watching} { watch -1 }
    if {!$reporting} { report_progress }
}

# NS-2 calls this when a sender receives its last ACK.
Agent/TCP instproc done {} {
    global ns flows flow_of finish open_flows flows_left packets_finished
    set id $flow_of($self)
    set finish($id) [$ns now]
    unset open_flows($id)
    incr packets_finished [expr {[lindex $flows($id) 3] + 1}]
    # A finished sender's timer would fire for ever. `reset` would call `done` again.
    $self set minrto_ 10000000
    $self set maxrto_ 10000000
    if {[incr flows_left -1] == 0} { end_run }
}

# SYNs and data packets acknowledged so far, over all flows.
proc packets_acked {} {
    global open_flows packets_finished
    set total $packets_finished
    foreach {id tcp} [array get open_flows] { incr total [expr {[$tcp set ack_] + 1}] }
    return $total
}

# Ends the run if flows are open and, for a whole hour, none has started or advanced.
proc watch {before} {
    global ns sender open_flows watching
    set watching [array size open_flows]
    if {!$watching} return
    set advances [expr {[packets_acked] + [array size sender]}]
    if {$advances == $before} end_run
    $ns after 3600 "watch $advances"
}

proc report_progress {} {
    global ns flows open_flows reporting last_report packets_in_all
    set reporting [array size open_flows]
    if {!$reporting} return
    if {[clock seconds] != $last_report} {
        set last_report [clock seconds]
        set done [expr {100.0 * [packets_acked] / ($packets_in_all + [array size flows])}]
        puts stderr [format "progress %.1f%%" $done]
    }
    $ns after 1 report_progress
}

# A run never ends by itself. The last line tells a whole result from a cut one.
proc end_run {} {
    global ns flows name sender finish trace_file
    if {[info exists trace_file]} {
        $ns flush-trace
        close $trace_file
    }
    # Names are held as the bytes of their UTF-8.
    fconfigure stdout -translation binary -buffering full
    puts "flow,src,dst,bytes,start_s,finish_s,fct_s,status,request,warm_up,retransmits,timeouts"
    foreach id [lsort -dictionary [array names flows]] {
        lassign $flows($id) src dst bytes packets start request warm_up
        set outcome ",,unfinished"
        if {[info exists finish($id)]} {
            set outcome "$finish($id),[expr {double($finish($id)) - $start}],finished"
        }
        set losses "0,0"
        if {[info exists sender($id)]} {
            set losses "[$sender($id) set nrexmitpack_],[$sender($id) set nrexmit_]"
        }
        puts "$id,$name($src),$name($dst),$bytes,$start,$outcome,$request,$warm_up,$losses"
    }
    puts "# end of records: NS-[ns-version]"
    flush stdout
    exit 0
}
