// Photographic content, as planes of small differences from a prediction. Repeats are rare in such
// content, so what a compressor gains comes from entropy coding, and stripes can be done in parallel.
#pragma once

#include "pixels/update.h"

constexpr int kPredictors = 5;

// Chooses the stripe's prediction and returns its planes.
std::vector<Block> encodeStripe(const Picture& picture, Stripe& stripe);
// `planes` has `stripe.planes` entries of `stripe.area()` bytes.
void decodeStripe(Picture& picture, const Stripe& stripe, const Span* planes);
