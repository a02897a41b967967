//! A private user and network namespace, with one TUN device and its own TCP settings.
//!
//! The user namespace gives an ordinary user the right to configure the network namespace, and no
//! right outside it. Every socket and setting is made through a [`Namespace`], so none can be the
//! machine's. The kernel removes it all when the process ends, however that happens.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;

use nix::sched::{CloneFlags, unshare};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::socket::{AddressFamily, SockFlag, SockType, socket};
use nix::time::{ClockId, clock_getres};

use super::{routes, sys};
use crate::engine::linux::report::Kernel;
use crate::scenario::Scenario;

const DEVICE: &str = "flowtruth";
/// The least, first and largest size of a socket's buffer. Only what is used takes memory.
const BUFFERS: &str = "4096 1073741824 1073741824";

/// These keep the kernel's defaults, and are recorded because they shape recovery and slow start.
const RECORDED: [&str; 8] = [
    "/proc/sys/net/ipv4/tcp_recovery",
    "/proc/sys/net/ipv4/tcp_frto",
    "/proc/sys/net/ipv4/tcp_dsack",
    "/proc/sys/net/ipv4/tcp_reordering",
    "/proc/sys/net/ipv4/tcp_slow_start_after_idle",
    "/sys/module/tcp_cubic/parameters/hystart",
    "/sys/module/tcp_cubic/parameters/beta",
    "/sys/module/tcp_cubic/parameters/fast_convergence",
];

/// Why the namespace could not be set up.
pub(super) enum SetupError {
    /// What the machine refused, and what a user can do about it.
    NotAllowed { cause: String, remedy: &'static str },
    /// The kernel finds a value of ours wrong. No permission mends that.
    Rejected { cause: String },
}

fn not_allowed<E: Into<io::Error>>(
    what: &str,
    remedy: &'static str,
) -> impl FnOnce(E) -> SetupError {
    move |source| SetupError::NotAllowed {
        cause: format!("{what}: {}", source.into()),
        remedy,
    }
}

/// For a step that gives the kernel a value, where the fault may be the machine's or ours.
fn not_set(what: &str, remedy: &'static str) -> impl FnOnce(io::Error) -> SetupError {
    move |source| {
        let cause = format!("{what}: {source}");
        match is_refusal(&source) {
            true => SetupError::NotAllowed { cause, remedy },
            false => SetupError::Rejected { cause },
        }
    }
}

/// Whether the machine forbids or lacks something, as containers and sandboxes do.
fn is_refusal(error: &io::Error) -> bool {
    use io::ErrorKind::{NotFound, PermissionDenied, ReadOnlyFilesystem, Unsupported};
    matches!(
        error.kind(),
        NotFound | PermissionDenied | ReadOnlyFilesystem | Unsupported
    )
}

/// The packets that the device dropped on sending. In /proc/net/dev, that is the twelfth count.
fn dropped_packets(table: &str) -> Option<u64> {
    let mut rows = table.lines().filter_map(|line| line.split_once(':'));
    let (_, counts) = rows.find(|(name, _)| name.trim() == DEVICE)?;
    counts.split_whitespace().nth(11)?.parse().ok()
}

const ALLOW_NAMESPACES: &str = "ask for unprivileged user namespaces. They need \
    `user.max_user_namespaces` and `user.max_net_namespaces` above 0, on Ubuntu an AppArmor \
    profile with `userns`, and in a container a seccomp profile that allows `unshare`";
const ALLOW_DEVICE: &str = "ask for /dev/net/tun to be open to all users (mode 0666), as most \
    systems have it. A container needs `--device /dev/net/tun`";
const ALLOW_SETTINGS: &str = "run it on Linux 4.15 or later, where /proc/sys is not read-only \
    as it is in many containers";

pub(super) struct Namespace {
    pub device: File,
    /// What was set, and what else a reader of the results may ask.
    pub settings: BTreeMap<String, String>,
}

impl Namespace {
    /// The process must have only one thread.
    pub fn enter() -> Result<Self, SetupError> {
        unshare(CloneFlags::CLONE_NEWUSER | CloneFlags::CLONE_NEWNET).map_err(not_allowed(
            "it cannot make a user and a network namespace",
            ALLOW_NAMESPACES,
        ))?;
        let device = File::options()
            .read(true)
            .write(true)
            .custom_flags(nix::libc::O_NONBLOCK)
            .open("/dev/net/tun")
            .map_err(not_allowed("it cannot open /dev/net/tun", ALLOW_DEVICE))?;
        sys::create_tun(&device, DEVICE).map_err(not_allowed(
            "it cannot make a device in its own namespace",
            ALLOW_NAMESPACES,
        ))?;
        Ok(Self {
            device,
            settings: BTreeMap::new(),
        })
    }

    pub fn configure(&mut self, scenario: &Scenario) -> Result<(), SetupError> {
        let tcp = scenario.tcp();
        let flag = |is_on| if is_on { "1" } else { "0" };
        let probes = if scenario.linux().tail_loss_probe {
            "3"
        } else {
            "0"
        };
        let needed = [
            ("ipv4/tcp_sack", flag(tcp.variant.uses_sack())),
            ("ipv4/tcp_ecn", flag(tcp.ecn)),
            ("ipv4/tcp_early_retrans", probes),
            // A flow that lost its SYN would go on without ECN.
            ("ipv4/tcp_ecn_fallback", "0"),
            // Timestamps would take 12 bytes of each segment.
            ("ipv4/tcp_timestamps", "0"),
            ("ipv4/tcp_window_scaling", "1"),
            // No flow may learn from an earlier one.
            ("ipv4/tcp_no_metrics_save", "1"),
            ("ipv4/tcp_rmem", BUFFERS),
            ("ipv4/tcp_wmem", BUFFERS),
            // One listener stands for all receivers, so it must turn nobody away.
            ("core/somaxconn", "65535"),
            ("ipv4/tcp_max_syn_backlog", "1000000"),
            ("ipv4/tcp_syncookies", "0"),
            ("ipv4/tcp_syn_retries", "15"),
            ("ipv4/tcp_synack_retries", "15"),
        ];
        // A kernel that lacks one of these already behaves as we ask.
        let newer = [
            // Each packet that is out of order gets its own ACK, at once.
            ("ipv4/tcp_comp_sack_nr", "0"),
            // A SYN's timeout doubles from the first one on.
            ("ipv4/tcp_syn_linear_timeouts", "0"),
        ];
        let path = |name: &str| format!("/proc/sys/net/{name}");
        let newer = newer
            .into_iter()
            .filter(|(name, _)| fs::exists(path(name)).unwrap_or(false));
        for (name, value) in needed.into_iter().chain(newer) {
            let what = format!("it cannot set net/{name} in its own namespace");
            fs::write(path(name), value).map_err(not_set(&what, ALLOW_SETTINGS))?;
            self.record(name, value);
        }
        for path in RECORDED {
            if let Ok(value) = fs::read_to_string(path) {
                self.record(path, value.trim());
            }
        }
        let of_route = routes::configure(DEVICE, scenario).map_err(not_set(
            "it cannot route to its own device",
            ALLOW_NAMESPACES,
        ))?;
        self.settings.extend(of_route);
        Ok(())
    }

    /// Fails if the device lost packets. TCP would have taken them for losses of the network.
    pub fn check_device(&self) -> io::Result<()> {
        let table = fs::read_to_string("/proc/self/net/dev")?;
        match dropped_packets(&table) {
            Some(0) => Ok(()),
            Some(count) => Err(io::Error::other(format!(
                "the kernel sent more at once than its device holds, and lost {count} packets"
            ))),
            None => Err(io::Error::other("the kernel has no counts for its device")),
        }
    }

    fn record(&mut self, path: &str, value: &str) {
        let name = path.rsplit('/').next().unwrap_or(path);
        self.settings.insert(name.to_owned(), value.to_owned());
    }

    /// A TCP socket that never blocks.
    pub fn socket(&self) -> io::Result<OwnedFd> {
        let flags = SockFlag::SOCK_NONBLOCK;
        Ok(socket(AddressFamily::Inet, SockType::Stream, flags, None)?)
    }

    /// Lets this process have so many files open, as far as its hard limit allows.
    pub fn make_room_for(&self, files: u64) -> io::Result<()> {
        let (_, most) = getrlimit(Resource::RLIMIT_NOFILE)?;
        setrlimit(Resource::RLIMIT_NOFILE, most, most)?;
        // Growing the table of files stalls a process for milliseconds, so do it before the run.
        let last = (files + 16).min(most - 1).min(1 << 20) as i32;
        drop(rustix::io::fcntl_dupfd_cloexec(&self.device, last)?);
        Ok(())
    }

    pub fn kernel(&self) -> io::Result<Kernel> {
        let controls = fs::read_to_string("/proc/sys/net/ipv4/tcp_available_congestion_control");
        // Before Linux 5.8 a namespace cannot see that list. Nearly every kernel has these two.
        let controls = controls.unwrap_or("reno cubic".to_owned());
        let tick = Duration::from(clock_getres(ClockId::CLOCK_MONOTONIC_COARSE)?);
        Ok(Kernel {
            congestion_controls: controls.split_whitespace().map(str::to_owned).collect(),
            tick_s: tick.as_secs_f64(),
            can_limit_ack_delay: sys::limit_ack_delay(&self.socket()?, 100_000).is_ok(),
            most_open_files: getrlimit(Resource::RLIMIT_NOFILE)?.1,
        })
    }
}

#[cfg(test)]
mod tests {
    use nix::errno::Errno;

    use super::*;

    #[test]
    fn a_value_that_the_kernel_rejects_is_not_blamed_on_the_machine() {
        for errno in [Errno::ERANGE, Errno::EINVAL] {
            assert!(!is_refusal(&errno.into()), "{errno}");
        }
        for errno in [
            Errno::EPERM,
            Errno::EACCES,
            Errno::EOPNOTSUPP,
            Errno::EROFS,
            Errno::ENOENT,
        ] {
            assert!(is_refusal(&errno.into()), "{errno}");
        }
    }

    #[test]
    fn the_drops_are_those_of_our_device_on_sending() {
        let table = "\
Inter-|   Receive                                    |  Transmit
 face |bytes packets errs drop fifo frame compressed multicast|bytes packets errs drop fifo
    lo:    0       0    0    0    0     0          0         0     0       0    0    5    0
flowtruth: 900     9    0    2    0     0          0         0   800       8    0    7    0
";
        assert_eq!(dropped_packets(table), Some(7));
        assert_eq!(dropped_packets(&table.replace("flowtruth", "eth0")), None);
    }
}
