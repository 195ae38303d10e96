// Each rule of the race check, as a kernel that breaks it and one that keeps it.
#include "tests/simulator/fixture.h"

namespace lanezip::simulator {
namespace {

// Runs `body` in the threads from `first` to `last`.
std::string in(int first, int last, const std::string& body) {
  return "{ .reg .pred skip; sub.u32 c, id, " + std::to_string(first) + "; setp.gt.u32 skip, c, " +
         std::to_string(last - first) + "; @skip bra over; " + body + " over: }";
}

std::string in(int thread, const std::string& body) {
  return in(thread, thread, body);
}

const std::string kRead = "ld.u32 r, [w];";
const std::string kWrite = "st.u32 [w], 1;";
const std::string kAdd = "atom.add.u32 r, [w], 1;";
const std::string kWarpBarrier = "bar.warp.sync -1;";
const std::string kBarrier = "bar.sync 0;";

// Kernels have three blocks of two warps. `w` is the generic address of 16 bytes.
constexpr int kOtherLane = 1;
constexpr int kOtherWarp = 32;
constexpr int kOtherBlock = 64;
constexpr int kThirdBlock = 128;

class Races : public Simulator {
 protected:
  // The verdict must not depend on the order in which the warps run.
  void expect(bool races, const std::string& body) {
    SCOPED_TRACE(body);
    const std::string place =
        shared_ ? ".shared .align 16 .u32 s[4]; cvta.shared.u64 w, s;" : "mov.u64 w, base;";
    for (const uint64_t shuffle : {0, 1, 2}) {
      SetUp();
      settings().shuffle = shuffle;
      launch(kernel(place + body), zeros(256), 3, 64);
      EXPECT_EQ(cudaDeviceSynchronize(), races ? cudaErrorLaunchFailure : cudaSuccess);
      if (races) expect_fault(shared_ ? "a race in shared memory" : "a race in global memory");
      TearDown();
    }
  }

  bool shared_ = false;
};

TEST_F(Races, ABarrierOrdersOnlyItsOwnThreads) {
  for (const bool shared : {false, true}) {
    shared_ = shared;
    for (const auto& [first, second] : {std::pair{kWrite, kRead},
                                        {kRead, kWrite},
                                        {kWrite, kWrite},
                                        {kWrite, kAdd},
                                        {kAdd, kWrite},
                                        {kRead, kAdd},
                                        {kAdd, kRead}}) {
      expect(false, in(0, first + second));
      expect(true, in(0, first) + in(kOtherLane, second));
      expect(false, in(0, first) + kWarpBarrier + in(kOtherLane, second));
      expect(true, kWarpBarrier + in(0, first) + in(kOtherLane, second) + kWarpBarrier);
      expect(true, in(0, first) + kWarpBarrier + in(kOtherWarp, second));
      expect(false, in(0, first) + kBarrier + in(kOtherWarp, second));
      expect(!shared, in(0, first) + kBarrier + in(kOtherBlock, second));
    }
  }
}

TEST_F(Races, VotesShufflesAndLoneFencesOrderNothing) {
  for (const char* between :
       {"vote.sync.ballot.b32 a, p, -1;", "shfl.sync.idx.b32 a, r, 0, 31, -1;",
        "match.any.sync.b32 a, r, -1;", "membar.gl;"}) {
    expect(true, in(0, kRead) + between + in(kOtherLane, kWrite));
  }
}

TEST_F(Races, LanesOfOneStoreRaceEvenWithOneValue) {
  expect(true, in(0, 1, kWrite));
  expect(false, "st.volatile.u32 [w], 1;");
}

TEST_F(Races, AWarpBarrierOrdersItsMembersAndPassesOrderOn) {
  const std::string first = in(0, kWrite) + in(0, 1, "bar.warp.sync 3;");
  expect(false, first + in(1, kRead));
  expect(true, first + in(2, kRead));
  expect(false, first + in(1, 2, "bar.warp.sync 6;") + in(2, kRead));
  expect(true, first + in(2, 3, "bar.warp.sync 12;") + in(2, kRead));
  const std::string halves = "and.b32 a, id, 16; shl.b32 a, 0xffff, a; bar.warp.sync a;";
  expect(false, in(16, kWrite) + halves + in(31, kRead));
  expect(true, in(16, kWrite) + halves + in(15, kRead));
  expect(false, in(0, kWrite + "bar.warp.sync 3;") + in(1, "bar.warp.sync 3;" + kRead));
  expect(true, in(0, kWrite + "ret;") + kWarpBarrier + in(1, kRead));
}

TEST_F(Races, AWriteMustFollowEveryReader) {
  expect(false, kRead);
  for (const int writer : {0, 15, 31}) expect(true, in(0, 31, kRead) + in(writer, kWrite));
  for (const int writer : {0, kOtherWarp}) {
    expect(true, in(0, 63, kRead) + kWarpBarrier + in(writer, kWrite));
    expect(false, in(0, 63, kRead) + kBarrier + in(writer, kWrite));
  }
  expect(true, in(0, 127, kRead) + kBarrier + in(kOtherBlock, kRead + kWrite));
}

TEST_F(Races, OnlyBytesThatOverlapConflict) {
  const std::string bytes = in(0, 3, "cvt.u64.u32 x, id; add.u64 x, x, w; st.u8 [x], 1;");
  expect(false, bytes + in(4, "ld.u32 r, [w+4];"));
  expect(true, bytes + in(0, kRead));
  expect(true, in(0, "st.v4.u32 [w], {1, 2, 3, 4};") + in(1, "ld.u8 r, [w+15];"));
  expect(false, in(0, "st.v2.u32 [w], {1, 2};") + in(1, "ld.u8 r, [w+8];"));
}

TEST_F(Races, StrongAccessesNeedOneSizeAndAScopeThatHoldsBoth) {
  expect(false, kAdd + "ld.volatile.u32 r, [w]; st.relaxed.gpu.u32 [w], 1;");
  expect(true, in(0, kAdd) + in(1, "ld.volatile.u16 h, [w+2];"));
  expect(false, in(0, "st.volatile.v2.u32 [w], {1, 2};") + in(1, "ld.volatile.u32 r, [w+4];"));
  expect(false, in(0, "atom.cta.add.u32 r, [w], 1;") + in(kOtherWarp, kAdd));
  expect(true, in(0, "atom.cta.add.u32 r, [w], 1;") + in(kOtherBlock, kAdd));
  // An atomic that follows the write does not vouch for the next.
  expect(true, in(0, kWrite + kAdd) + in(1, kAdd));
}

// The flag is at x.
const std::string kFlag = "add.u64 x, base, 512;";
const std::string kSet = "st.relaxed.gpu.u32 [x], 1;";
const std::string kRelease = "st.release.gpu.u32 [x], 1;";

std::string wait_for(int value, const std::string& load) {
  return "{ again: " + load + ".u32 a, [x]; setp.ne.u32 p, a, " + std::to_string(value) +
         "; @p bra again; }";
}

const std::string kPoll = wait_for(1, "ld.relaxed.gpu");
const std::string kAcquire = wait_for(1, "ld.acquire.gpu");
// It acquires only from the write of 2, though it may have seen the 1.
const std::string kAcquireSecond = wait_for(2, "ld.relaxed.gpu") + "ld.acquire.gpu.u32 a, [x];";

TEST_F(Races, AFlagOrdersOnlyWithAReleaseAndAnAcquire) {
  const auto message = [](const std::string& send, int reader, const std::string& receive) {
    return kFlag + in(0, kWrite + send) + in(reader, receive + kRead);
  };
  expect(false, message(kRelease, kOtherBlock, kAcquire));
  expect(false, message("membar.gl;" + kSet, kOtherBlock, kPoll + "fence.acq_rel.gpu;"));
  expect(false, message(kRelease + "st.relaxed.gpu.u32 [x], 2;", kOtherBlock, kAcquireSecond));
  expect(true, message(kSet, kOtherBlock, kAcquire));
  expect(true, message(kRelease, kOtherBlock, kPoll));
  expect(true, message(kSet + "membar.gl;", kOtherBlock, kAcquire));
  expect(true, kFlag + in(0, "membar.gl;" + kWrite + kSet) + in(kOtherBlock, kAcquire + kRead));
  expect(false, message("membar.cta;" + kSet, kOtherWarp, kPoll + "membar.cta;"));
  expect(true, message("membar.cta;" + kSet, kOtherBlock, kAcquire));
  expect(true, message(kRelease, kOtherBlock, kPoll + "membar.cta;"));
}

TEST_F(Races, BarriersAndAtomicsCarryAReleaseFurther) {
  const std::string send = kFlag + in(kOtherWarp, kWrite) + kBarrier + in(0, kRelease);
  expect(false, send + in(kOtherBlock, kAcquire) + kBarrier + in(kOtherBlock + kOtherWarp, kRead));
  expect(false, send + in(kOtherBlock, kAcquire) + kWarpBarrier + in(kOtherBlock + 1, kRead));
  expect(true, send + in(kOtherBlock, kAcquire) + in(kOtherBlock + 1, kRead));
  expect(true, kFlag + in(1, kWrite) + in(0, kRelease) + in(kOtherBlock, kAcquire + kRead));
  const auto relay = [&](const std::string& step) {
    return send + in(kOtherBlock, step) + in(kThirdBlock, kAcquireSecond + kRead);
  };
  expect(false, relay(kPoll + "red.add.u32 [x], 1;"));
  expect(false, relay(kAcquire + "st.release.gpu.u32 [x], 2;"));
  expect(true, relay(kPoll + "st.release.gpu.u32 [x], 2;"));
}

TEST_F(Races, TheEndOfALaunchOrdersAll) {
  uint32_t* data = zeros(1);
  launch(kernel(in(0, "st.global.u32 [base], 1;")), data);
  launch(kernel("ld.global.u32 r, [base];"), data, 2);
  EXPECT_EQ(cudaDeviceSynchronize(), cudaSuccess);
}

TEST_F(Races, TheCheckCanBeTurnedOff) {
  settings().check_races = false;
  launch(kernel("st.global.u32 [base], 1;"), zeros(1));
  EXPECT_EQ(cudaDeviceSynchronize(), cudaSuccess);
}

TEST_F(Races, AFenceCanBeDropped) {
  const std::string body = kFlag + in(0, "st.u32 [base], 1;\n.loc 1 8 1\nmembar.gl;" + kSet) +
                           in(1, kAcquire + "ld.u32 r, [base];");
  for (const bool dropped : {false, true}) {
    settings().dropped_barrier = dropped ? "a.cuh:8" : "";
    launch(kernel(body, R"(.file 1 "a.cuh" )"), zeros(256));
    EXPECT_EQ(cudaDeviceSynchronize(), dropped ? cudaErrorLaunchFailure : cudaSuccess);
  }
  expect_fault("a race in global memory");
}

TEST_F(Races, ADroppedBarrierIsARaceThatNamesBothLinesOfSource) {
  const std::string body = R"(.loc 1 7 1
      st.global.u32 [own], 1;
      .loc 1 8 1
      .loc 2 63 3, function_name name, inlined_at 1 8 1
      bar.sync 0;
      .loc 1 9 1
      .loc 2 26 3, function_name name, inlined_at 1 9 1
      ld.global.u32 r, [base];)";
  const std::string files = R"(.file 1 "/far/gpu/a.cuh" .file 2 "b.cuh" )";
  settings().dropped_barrier = "gpu/a.cuh:9";
  launch(kernel(body, files), zeros(32));
  EXPECT_EQ(cudaDeviceSynchronize(), cudaSuccess);
  settings().dropped_barrier = "gpu/a.cuh:8";
  launch(kernel(body, files), zeros(32));
  EXPECT_EQ(cudaDeviceSynchronize(), cudaErrorLaunchFailure);
  expect_fault(
      "PTX line 11 (b.cuh:26 in gpu/a.cuh:9), block (0, 0, 0), warp 0, lane 31: a race in global "
      "memory: nothing orders this read after the write at PTX line 5 (gpu/a.cuh:7), block (0, 0, "
      "0), warp 0, lane 0");
}

}  // namespace
}  // namespace lanezip::simulator
