// Sound is stereo at 48 kHz, in packets of 10 ms. A frame is one sample of each channel.
#pragma once

constexpr int kRate = 48000;
constexpr int kChannels = 2;
constexpr int kPacketFrames = 480;
