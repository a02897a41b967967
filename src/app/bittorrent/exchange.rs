//! The peer wire protocol (BEP 3): handshakes, `have`, interest, requests, cancels and blocks.
//!
//! Each handler changes only what the peer that got the message knows. Blocks on one connection
//! arrive in the order in which they were sent.

use super::download::Block;
use super::state::{EndpointId, Message, PeerId, State, SwarmEvent};
use crate::engine::{Tag, Transfer};
use crate::error::Result;
use crate::units::{Bytes, Seconds};

/// The length, type, piece and offset that the protocol puts before a block's data.
const BLOCK_HEADER: Bytes = Bytes(13);

impl State<'_> {
    pub fn on_message(&mut self, id: EndpointId, message: Message) -> Result<()> {
        let (end, owner) = self.endpoint_and_owner(id);
        let owner_id = end.owner;
        match message {
            Message::Handshake {
                pieces,
                wants_reply,
            } => {
                if wants_reply {
                    let pieces = owner.download.have.clone();
                    self.send(
                        id,
                        Message::Handshake {
                            pieces,
                            wants_reply: false,
                        },
                    )?;
                }
                self.on_remote_pieces(id, pieces.pieces())?;
            }
            Message::Have(piece) => self.on_remote_pieces(id, std::iter::once(piece))?,
            Message::Interested(is_interested) => {
                end.peer_interested = is_interested;
                if !is_interested {
                    self.set_choking(id, true)?;
                }
                self.fill_upload_slots(owner_id)?;
            }
            Message::Choke(chokes) => {
                end.peer_choking = chokes;
                for block in end.requested.drain(..) {
                    owner.download.drop_request(block);
                }
                self.request_from_all(owner_id)?;
            }
            Message::Request(block) => self.on_request(id, block),
            Message::Cancel(block) => self.on_cancel(id, block),
            Message::Respond(block) => self.start_upload(id, block)?,
        }
        Ok(())
    }

    /// Queues a request, unless it comes from a choked peer or is queued already.
    fn on_request(&mut self, id: EndpointId, block: Block) {
        let end = self.endpoint(id);
        if end.unchoked_since.is_none() || end.uploads.iter().any(|(queued, _)| *queued == block) {
            return;
        }
        end.uploads.push_back((block, None));
        let delay = Seconds(
            self.swarm
                .settings
                .response_delay
                .draw(&mut self.response_delays),
        );
        let respond = SwarmEvent::AtEndpoint(id, Message::Respond(block));
        self.set_timer(self.session.now() + delay, respond);
    }

    fn on_cancel(&mut self, id: EndpointId, block: Block) {
        let uploads = &mut self.endpoint(id).uploads;
        let position = uploads.iter().position(|(queued, _)| *queued == block);
        if let Some((_, Some(transfer))) = position.and_then(|position| uploads.remove(position)) {
            self.session.cancel(transfer);
        }
    }

    /// The remote peer says that it has these pieces. Two seeds then disconnect.
    fn on_remote_pieces(
        &mut self,
        id: EndpointId,
        pieces: impl Iterator<Item = u32>,
    ) -> Result<()> {
        let (end, owner) = self.endpoint_and_owner(id);
        let was_interested = end.wanted_pieces > 0;
        for piece in pieces.filter(|&piece| end.remote_pieces.add(piece)) {
            owner.download.copies[piece as usize] += 1;
            end.remote_piece_count += 1;
            end.wanted_pieces += u32::from(!owner.download.have.has(piece));
        }
        if owner.download.is_complete() && end.remote_piece_count == owner.download.count {
            return self.disconnect(id);
        }
        if end.wanted_pieces > 0 && !was_interested {
            self.send(id, Message::Interested(true))?;
        }
        self.request_blocks(id, false)
    }

    /// Sends requests on a connection until it has its limit of them. `follows_block` says that a
    /// block has just come over it, so that the requests leave with its last ACK.
    fn request_blocks(&mut self, id: EndpointId, follows_block: bool) -> Result<()> {
        while let Some((block, begins_end_game)) = self.next_request(id) {
            self.statistics.requests[block.piece as usize] += 1;
            if follows_block {
                let (here, there) = self.hosts(id);
                let tag = self.tag(SwarmEvent::AtEndpoint(
                    id.opposite(),
                    Message::Request(block),
                ));
                self.session.answer(here, there, tag)?;
            } else {
                self.send(id, Message::Request(block))?;
            }
            if begins_end_game {
                let owner = self.endpoint(id).owner;
                self.request_from_all(owner)?;
            }
        }
        Ok(())
    }

    /// Books the next block to request, if the connection may have one more. Also says whether
    /// that request begins the end game.
    fn next_request(&mut self, id: EndpointId) -> Option<(Block, bool)> {
        let end = self.endpoints[id.index as usize].as_mut()?;
        let owner = self.peers[end.owner].as_mut()?;
        if end.peer_choking || end.wanted_pieces == 0 || end.requested.len() >= owner.outstanding {
            return None;
        }
        let was_end_game = owner.download.is_in_end_game();
        let block = owner.download.next_request(
            &end.remote_pieces,
            &end.requested,
            self.layout,
            &mut self.offers,
            &mut self.dice,
        )?;
        end.requested.push(block);
        Some((block, !was_end_game && owner.download.is_in_end_game()))
    }

    pub fn request_from_all(&mut self, peer: PeerId) -> Result<()> {
        for end in self.peer(peer).endpoints.clone() {
            self.request_blocks(end, false)?;
        }
        Ok(())
    }

    /// Starts a block's transfer, unless a choke or a cancel has dropped its request.
    fn start_upload(&mut self, id: EndpointId, block: Block) -> Result<()> {
        let uploads = &self.endpoint(id).uploads;
        let Some(position) = uploads.iter().position(|upload| *upload == (block, None)) else {
            return Ok(());
        };
        // The packet level sends only whole packets. So that this is no model's error, every
        // engine gets whole packets to move.
        let tcp = self.swarm.scenario.tcp();
        let packets = tcp.packets(Bytes(self.layout.block_size(block).0 + BLOCK_HEADER.0));
        let (src, dst) = self.hosts(id);
        let transfer = Transfer::new(
            src,
            dst,
            Bytes(packets * tcp.segment.0),
            Tag(id.index.into()),
        );
        let transfer = self.session.start(transfer.persistent())?;
        // The blocks that are under way stay in front, in the order in which they will arrive.
        let uploads = &mut self.endpoint(id).uploads;
        uploads.remove(position);
        let under_way = uploads
            .iter()
            .take_while(|(_, transfer)| transfer.is_some())
            .count();
        uploads.insert(under_way, (block, Some(transfer)));
        Ok(())
    }

    /// A block has arrived from the endpoint with this index.
    pub fn on_block(&mut self, index: u32) -> Result<()> {
        let sender = self.endpoints[index as usize].as_mut();
        let sender = sender.expect("a closed connection has no transfers");
        let (block, _) = sender
            .uploads
            .pop_front()
            .expect("a block was being uploaded");
        let id = EndpointId {
            index,
            serial: sender.serial,
        }
        .opposite();
        let size = self.layout.block_size(block);
        let now = self.session.now();

        let (end, owner) = self.endpoint_and_owner(id);
        let owner_id = end.owner;
        // A choke may have overtaken the block, and dropped its request.
        let was_requested_here = end.requested.contains(&block);
        end.requested.retain(|requested| *requested != block);
        end.received[0].0 += size.0;
        let received = owner.download.receive(block);
        self.statistics
            .receive(owner_id, size, received.is_some(), now);

        let (requests, completes_piece) = received.unwrap_or_default();
        if requests > was_requested_here.into() {
            self.cancel_elsewhere(owner_id, block)?;
        }
        if completes_piece {
            self.send_have(owner_id, block.piece)?;
        }
        self.request_blocks(id, true)?;
        if completes_piece && self.peer(owner_id).download.is_complete() {
            self.become_seed(owner_id)?;
        }
        Ok(())
    }

    /// Cancels the other requests for a block that has arrived.
    fn cancel_elsewhere(&mut self, peer: PeerId, block: Block) -> Result<()> {
        for id in self.peer(peer).endpoints.clone() {
            if let Some(index) = self
                .endpoint(id)
                .requested
                .iter()
                .position(|asked| *asked == block)
            {
                self.endpoint(id).requested.remove(index);
                self.send(id, Message::Cancel(block))?;
                self.request_blocks(id, false)?;
            }
        }
        Ok(())
    }

    /// Tells all neighbours of a new piece, and loses interest in those that have nothing more.
    fn send_have(&mut self, peer: PeerId, piece: u32) -> Result<()> {
        for id in self.peer(peer).endpoints.clone() {
            self.send(id, Message::Have(piece))?;
            let end = self.endpoint(id);
            if end.remote_pieces.has(piece) {
                end.wanted_pieces -= 1;
                if end.wanted_pieces == 0 {
                    self.send(id, Message::Interested(false))?;
                }
            }
        }
        Ok(())
    }
}
