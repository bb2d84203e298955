// The part of OpenH264's interface that is used, as of its versions 2.3 to 2.6.
#pragma once

#include <cstdint>

#include "common/library.h"

namespace h264 {

constexpr int kCameraVideo = 0, kNoRateControl = -1, kI420 = 23, kFixedSlices = 1, kLowComplexity = 0, kBt709 = 1;
constexpr int kBaseline = 66, kHigh = 100, kAvc = 0, kNoConcealment = 0, kQuiet = 0;
constexpr int kEncoderParameters = 3, kEncoderTraceLevel = 25, kDecoderTraceLevel = 9;
constexpr int kMostLayers = 128;

struct Version {
  unsigned uMajor, uMinor, uRevision, uReserved;
};

struct Slices {
  int uiSliceMode;
  unsigned uiSliceNum, uiSliceMbNum[35], uiSliceSizeConstraint;
};

struct Layer {
  int iVideoWidth, iVideoHeight;
  float fFrameRate;
  int iSpatialBitrate, iMaxSpatialBitrate, uiProfileIdc, uiLevelIdc, iDLayerQp;
  Slices sSliceArgument;
  bool bVideoSignalTypePresent;
  uint8_t uiVideoFormat;
  bool bFullRange, bColorDescriptionPresent;
  uint8_t uiColorPrimaries, uiTransferCharacteristics, uiColorMatrix;
  int aspectRatio[2];
};

struct Parameters {
  int iUsageType, iPicWidth, iPicHeight, iTargetBitrate, iRCMode;
  float fMaxFrameRate;
  int iTemporalLayerNum, iSpatialLayerNum;
  Layer sSpatialLayers[4];
  int iComplexityMode;
  unsigned uiIntraPeriod;
  int iNumRefFrame, unused[3], iEntropyCodingModeFlag;
  bool bEnableFrameSkip;
  int iMaxBitrate, iMaxQp, iMinQp, longTerm[4];
  uint16_t iMultipleThreadIdc;
  bool bUseLoadBalancing;
  int iLoopFilterDisableIdc, loopFilterOffsets[2];
  bool bEnableDenoise, bEnableBackgroundDetection, bEnableAdaptiveQuant, bEnableFrameCroppingFlag, bEnableSceneChangeDetect;
  // Versions add fields here.
  uint8_t later[128];
};

struct Picture {
  int iColorFormat, iStride[4];
  uint8_t* pData[4];
  int iPicWidth, iPicHeight;
  long long uiTimeStamp;
  uint8_t later[32];
};

struct CodedLayer {
  int ids[4], iNalCount;
  int* pNalLengthInByte;
  uint8_t* pBsBuf;
};

// From version 2.6 on.
struct MeasuredLayer : CodedLayer {
  float rPsnr[3];
};

template <typename Each>
struct Coded {
  int iLayerNum;
  Each sLayerInfo[kMostLayers];
  int eFrameType, iFrameSizeInBytes;
  long long uiTimeStamp;
};

struct DecoderParameters {
  char* pFileNameRestructed;
  unsigned uiCpuLoad;
  uint8_t uiTargetDqLayer;
  int eEcActiveIdc;
  bool bParseOnly;
  unsigned propertySize;
  int eVideoBsType;
};

struct Decoded {
  int iBufferStatus;
  unsigned long long uiInBsTimeStamp, uiOutYuvTimeStamp;
  int iWidth, iHeight, iFormat, iStride[2];
  uint8_t* pDst[3];
};

// A coder is a pointer to a pointer to its methods.
struct EncoderMethods;
using Encoder = const EncoderMethods*;
struct EncoderMethods {
  void* Initialize;
  int (*InitializeExt)(Encoder*, const Parameters*);
  int (*GetDefaultParams)(Encoder*, Parameters*);
  int (*Uninitialize)(Encoder*);
  int (*EncodeFrame)(Encoder*, const Picture*, void* coded);
  void *EncodeParameterSets, *ForceIntraFrame;
  int (*SetOption)(Encoder*, int, void*);
};

struct DecoderMethods;
using Decoder = const DecoderMethods*;
struct DecoderMethods {
  long (*Initialize)(Decoder*, const DecoderParameters*);
  long (*Uninitialize)(Decoder*);
  void* DecodeFrame;
  int (*DecodeFrameNoDelay)(Decoder*, const uint8_t*, int, uint8_t**, Decoded*);
  void* DecodeFrame2;
  int (*FlushFrame)(Decoder*, uint8_t**, Decoded*);
  void *DecodeParser, *DecodeFrameEx;
  long (*SetOption)(Decoder*, int, void*);
};

struct Functions {
  Library library;
  LIBRARY_FUNCTION(WelsGetCodecVersionEx, void(Version*));
  LIBRARY_FUNCTION(WelsCreateSVCEncoder, int(Encoder**));
  LIBRARY_FUNCTION(WelsDestroySVCEncoder, void(Encoder*));
  LIBRARY_FUNCTION(WelsCreateDecoder, long(Decoder**));
  LIBRARY_FUNCTION(WelsDestroyDecoder, void(Decoder*));
};

}  // namespace h264
