//! The codec alone: a message crosses two lossy links, and the relay between them never decodes.

use rand::RngExt;
use regensim::codec::{CodecError, Decoder, Encoder, Recoder};

const LOSS: f64 = 0.3;

fn main() -> Result<(), CodecError> {
    let mut rng = rand::rng();
    let message = "Any eight independent symbols will do, whichever way they came.";
    let encoder = Encoder::new(message, 8)?;
    let mut relay = Recoder::new(encoder.layout(), [])?;
    let mut decoder = Decoder::new(encoder.layout());

    let mut rounds = 0;
    while decoder.missing() > 0 {
        rounds += 1;
        for symbol in encoder.encode(1, &mut rng) {
            if !rng.random_bool(LOSS) {
                relay.push(symbol)?;
            }
        }
        for symbol in relay.recode(1, &mut rng) {
            if !rng.random_bool(LOSS) {
                decoder.push(symbol)?;
            }
        }
    }
    println!("After {rounds} rounds: {}", String::from_utf8_lossy(&decoder.decode()?));
    Ok(())
}
