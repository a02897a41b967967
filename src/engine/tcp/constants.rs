//! The fitted constants of the model. All of them concern loss.

macro_rules! constants {
    ($($(#[$doc:meta])* $name:ident = $value:expr, from $start:expr, up to $most:expr;)*) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct Constants {
            $($(#[$doc])* pub $name: f64,)*
        }

        impl Constants {
            pub const FITTED: Self = Self { $($name: $value,)* };
            /// Where the fit starts: the textbook's values, where it has any, and else round ones.
            pub const UNFITTED: Self = Self { $($name: $start,)* };

            /// Each with the most that makes sense for it.
            pub fn named(&mut self) -> Vec<(&'static str, &mut f64, f64)> {
                vec![$((stringify!($name), &mut self.$name, $most),)*]
            }
        }
    };
}

constants! {
    /// How much the loss of an ACK counts, beside that of a packet.
    ack_loss = 0.1, from 0.2, up to 1.0;
    /// How many fewer losses the typical flow has than the average flow.
    spared_losses = 0.7, from 0.7, up to 3.0;
    /// The part of losses that end in a timeout however large the window, as Reno repairs only one at a time.
    timeout_share = 0.8, from 0.4, up to 0.9;
    /// The part of its window, beyond half, that a flow among others gives up at a loss.
    extra_fall = 0.5, from 0.25, up to 0.5;
    /// n flows stall as if n to this power did so independently.
    stall_desynchrony = 0.5, from 0.5, up to 1.0;
    /// The part of the time in which all its flows are stalled that a link is idle.
    stall_idle = 0.5, from 0.5, up to 1.0;
    /// The part of its stalled time that a flow cannot make up, if a second link of its route is full too.
    blocking = 0.28, from 0.2, up to 1.0;
    /// The packets lost for each by which a train's last overflows, as its two times hide its bursts.
    overflow = 2.0, from 1.0, up to 4.0;
    /// The losses in one round of slow start that Reno cannot repair without a timeout.
    losses_for_timeout = 2.0, from 2.0, up to 4.0;
}
