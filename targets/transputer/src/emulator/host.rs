//! The host at the far end of a link: it sends the boot file, and then serves the iserver protocol.

use std::collections::VecDeque;

use crossforth_targets::{Console, Stop};

const WRITE: u8 = 13;
const PUTS: u8 = 15;
const GET_KEY: u8 = 30;
const POLL_KEY: u8 = 31;
const EXIT: u8 = 35;

const SUCCESS: u8 = 0;
const NOT_IMPLEMENTED: u8 = 1;
const FAILURE: u8 = 128;
const EXIT_SUCCESS: u32 = 999_999_999;

/// Polls for a key that fail in a row before memory is searched for a sign of progress.
const PATIENCE: u32 = 1024;

pub struct Host {
    /// The bytes that the transputer has yet to read.
    pub outgoing: VecDeque<u8>,
    /// Whether the open request can only be answered with a key.
    pub owes_key: bool,
    request: Vec<u8>,
    failed_polls: u32,
    just_polled: bool,
    /// All RAM at the poll before.
    snapshot: Option<Vec<u8>>,
}

impl Host {
    pub fn new(boot_file: &[u8]) -> Self {
        let outgoing = boot_file.iter().copied().collect();
        Self {
            outgoing,
            owes_key: false,
            request: Vec::new(),
            failed_polls: 0,
            just_polled: false,
            snapshot: None,
        }
    }

    /// Takes bytes from the link, which may cut a request anywhere.
    pub fn listen(&mut self, bytes: &[u8], console: &mut dyn Console) -> Result<(), Stop> {
        self.request.extend_from_slice(bytes);
        while let Some(&length) = self.request.first_chunk() {
            let length = usize::from(u16::from_le_bytes(length));
            if !(6..=510).contains(&length) || length % 2 == 1 {
                return Err(Stop::Fault(format!("the host was sent a request of {length} bytes")));
            }
            if self.request.len() < length + 2 {
                break;
            }
            if self.owes_key {
                return Err(Stop::Fault("the host was sent a request while another was open".into()));
            }
            let request: Vec<u8> = self.request.drain(..length + 2).collect();
            self.serve(request[2], &request[3..], console)?;
        }
        Ok(())
    }

    fn serve(&mut self, tag: u8, body: &[u8], console: &mut dyn Console) -> Result<(), Stop> {
        if tag != POLL_KEY {
            self.note_progress();
        }
        match (tag, body) {
            (WRITE | PUTS, &[1 | 2, 0, 0, 0, low, high, ref rest @ ..]) => {
                let text = rest.get(..usize::from(u16::from_le_bytes([low, high])));
                let text =
                    text.ok_or_else(|| Stop::Fault("a write request is shorter than its count".into()))?;
                text.iter().chain((tag == PUTS).then_some(&b'\n')).for_each(|&byte| console.write(byte));
                self.reply(&[SUCCESS, low, high][..if tag == WRITE { 3 } else { 1 }]);
            }
            (WRITE | PUTS, _) => self.reply(&[FAILURE]),
            (GET_KEY, _) => self.owes_key = true,
            (POLL_KEY, _) => match console.ready() {
                Some(key) => self.give_key(key, console),
                None => {
                    self.just_polled = true;
                    self.reply(&[FAILURE]);
                }
            },
            (EXIT, &[a, b, c, d, ..]) => {
                return Err(Stop::Exited(matches!(u32::from_le_bytes([a, b, c, d]), 0 | EXIT_SUCCESS)));
            }
            _ => self.reply(&[NOT_IMPLEMENTED]),
        }
        Ok(())
    }

    fn reply(&mut self, body: &[u8]) {
        let mut packet = [6, 0, 0, 0, 0, 0, 0, 0];
        packet[2..][..body.len()].copy_from_slice(body);
        self.outgoing.extend(packet);
    }

    pub fn give_key(&mut self, key: u8, console: &mut dyn Console) {
        console.take();
        self.owes_key = false;
        self.note_progress();
        self.reply(&[SUCCESS, key]);
    }

    /// The program has done something other than poll for a key.
    pub fn note_progress(&mut self) {
        (self.failed_polls, self.snapshot) = (0, None);
    }

    /// If a poll has just failed and memory is as at the one before, only a key can change anything: waits for it.
    pub fn note_poll(&mut self, ram: &[u8], console: &mut dyn Console) -> Result<(), Stop> {
        if !std::mem::take(&mut self.just_polled) {
            return Ok(());
        }
        self.failed_polls += 1;
        if self.snapshot.take().is_some_and(|before| before == ram) {
            console.wait().ok_or(Stop::InputEnded)?;
        } else if self.failed_polls.is_multiple_of(PATIENCE) {
            self.snapshot = Some(ram.to_vec());
        }
        Ok(())
    }
}
