//! The scalability workload of Gkogkas, Roverso and Haridi, section 5.2.

pub fn scenario(hosts: usize, flows_per_host: usize, targets: &str) -> String {
    format!(
        "[[network.hosts]]
        count = {hosts}
        mix = [
            {{ share = '20%', down = '100Mbps', up = '100Mbps' }},
            {{ share = '40%', down = '24Mbps', up = '10Mbps' }},
            {{ share = '10%', down = '10Mbps', up = '10Mbps' }},
            {{ share = '10%', down = '4Mbps', up = '2Mbps' }},
            {{ share = '20%', down = '2Mbps', up = '500kbps' }},
        ]
        [workload]
        kind = 'overlay'
        flows_per_host = {flows_per_host}
        size = '2MiB'
        targets = '{targets}'
        join_group = 50
        start_within = '20s'"
    )
}
