// Small kernels whose results follow from the PTX manual.
#include <algorithm>
#include <cfenv>

#include "tests/simulator/fixture.h"

namespace lanezip::simulator {
namespace {

using Instructions = Simulator;

struct Known {
  const char* body;
  uint32_t result;
};

constexpr Known kKnownResults[] = {
    {"mul.hi.u32 r, 0xffffffff, 0xffffffff;", 0xfffffffe},
    {"mul.hi.s32 r, -2, 3;", 0xffffffff},
    {"mul.hi.u64 w, 0x8000000000000000, 10; cvt.u32.u64 r, w;", 5},
    {"mul.wide.s32 w, -2, 3; mov.b64 {a, r}, w;", 0xffffffff},
    {"mul.wide.u16 r, 0xffff, 2;", 0x1fffe},
    {"mad.hi.u32 r, 0x80000000, 4, 5;", 7},
    {"div.s32 r, -7, 2;", 0xfffffffd},
    {"rem.s32 r, -7, 2;", 0xffffffff},
    {"div.s32 r, 0x80000000, -1;", 0x80000000},
    {"div.u32 r, 0xfffffffe, 0xffffffff;", 0},
    {"rem.u64 w, 0x100000005, 0x100000000; cvt.u32.u64 r, w;", 5},
    {"min.s32 a, -1, 1; max.u32 r, a, 7;", 0xffffffff},
    {"abs.s32 a, -5; neg.s32 r, a;", 0xfffffffb},
    {"add.s16 h, 0xffff, 2; cvt.u32.u16 r, h;", 1},
    {"add.s16 h, 0xffff, 3; shr.u16 h, h, 1; cvt.u32.u16 r, h;", 1},
    {"mov.u16 h, 0x8000; shr.s16 h, h, 20; cvt.s32.s16 r, h;", 0xffffffff},
    {"cvt.s32.s8 r, 0x180;", 0xffffff80},
    {"mov.u64 x, 0x80000000; cvt.s64.s32 w, x; mov.b64 {_, r}, w;", 0xffffffff},
    {"cvt.u16.s8 r, 0x80;", 0xff80},
    {"cvt.s16.u32 r, 0x18000;", 0xffff8000},
    {"cvt.u32.s8 w, 0x80; mov.b64 {a, r}, w;", 0},
    {"bfe.s32 r, -1, 4, 256;", 0},
    {"bfe.s32 r, 0x80000000, 40, 1;", 0xffffffff},
    {"bfi.b32 r, -1, 5, 32, 8;", 5},
    {"bfind.shiftamt.s32 r, -1;", 0xffffffff},
    {"bmsk.clamp.b32 r, 32, 4;", 0},
    {"bmsk.wrap.b32 r, 4, 32;", 0},
    {"shf.l.clamp.b32 r, 1, 2, 32;", 1},
    {"red.add.u32 [own], 20; atom.dec.u32 a, [own], 9; ld.u32 r, [own];", 9},
    {"red.add.u32 [own], 20; atom.inc.u32 a, [own], 9; ld.u32 r, [own];", 0},
    {"shl.b32 r, 1, 32;", 0},
    {"shr.u32 r, -1, 32;", 0},
    {"shr.s32 r, -8, 40;", 0xffffffff},
    {"shf.l.wrap.b32 r, 0x80000000, 1, 33;", 3},
    {"shf.r.clamp.b32 r, 1, 2, 40;", 2},
    {"bfe.u32 r, 0xabcd, 4, 8;", 0xbc},
    {"bfe.s32 r, 0xabcd, 4, 8;", 0xffffffbc},
    {"bfe.s32 r, 0x80000000, 28, 8;", 0xfffffff8},
    {"bfi.b32 r, 0x1ff, 0x12345678, 8, 8;", 0x1234ff78},
    {"bfind.u32 r, 0;", 0xffffffff},
    {"bfind.s32 r, -5;", 2},
    {"bfind.shiftamt.u64 r, 1;", 63},
    {"bmsk.clamp.b32 r, 4, 40;", 0xfffffff0},
    {"bmsk.wrap.b32 r, 33, 2;", 6},
    {"brev.b32 r, 0x12345678;", 0x1e6a2c48},
    {"brev.b64 w, 0x3000000000000000; cvt.u32.u64 r, w;", 12},
    {"clz.b64 a, 0; popc.b32 b, 0xf0f; add.s32 r, a, b;", 72},
    {"lop3.b32 r, 0xf0, 0xcc, 0xaa, 0x1a;", 0x1a},
    {"prmt.b32 r, 0x33221100, 0xf7665544, 0xf741;", 0xfff74411},
    {"mov.b32 r, {0x1234, 0x5678};", 0x56781234},
    {"mov.b64 w, {1, 2}; shr.u64 w, w, 31; cvt.u32.u64 r, w;", 4},
    {"setp.lt.s32 p, -1, 0; setp.lo.u32 q, -1, 0; xor.pred p, p, q; selp.u32 r, 1, 0, p;", 1},
    {"mov.pred p, 0; setp.gt.and.s32 p|q, 1, 2, !p; selp.u32 a, 1, 0, p; selp.u32 r, 2, a, q;", 2},
    {"mov.u32 r, 1; { .reg .b32 r; mov.u32 r, 2; }", 1},
    {"add.rn.f32 f, 0f4b800000, 0f3f800000; mov.b32 r, f;", 0x4b800000},  // 2^24 + 1 ties to even
    {"div.rn.f32 f, 0f3f800000, 0f40400000; mov.b32 r, f;", 0x3eaaaaab},
    {"cvt.rn.f64.s32 d, -5; mul.rn.f64 d, d, 0d3fe0000000000000; cvt.rni.s32.f64 r, d;",
     0xfffffffe},
    {"cvt.rzi.u32.f32 r, 0f7f800000;", 0xffffffff},
    {"cvt.rzi.s32.f32 r, 0f7fc00000;", 0},
    {"setp.ne.f32 p, 0f7fc00000, 0f00000000; selp.u32 r, 1, 0, p;", 0},
    {"setp.ltu.f32 p, 0f7fc00000, 0f00000000; selp.u32 r, 1, 0, p;", 1},
    {"st.global.u8 [own], 0x80; ld.global.s8 w, [own]; mov.b64 {a, r}, w;", 0xffffffff},
    {"atom.global.dec.u32 a, [own], 9; atom.global.inc.u32 r, [own], 9;", 9},
    {"red.global.min.s32 [own], -3; atom.global.cas.b32 a, [own], 1, 2; ld.u32 r, [own];",
     0xfffffffd},
    {"atom.exch.b32 a, [own], 6; red.xor.b32 [own], 3; red.or.b32 [own], 8; ld.u32 r, [own];", 13}};

TEST_F(Instructions, GiveTheManualsResults) {
  for (const Known& known : kKnownResults) {
    EXPECT_EQ(results(known.body, 3), Words(3, known.result)) << known.body;
  }
}

TEST_F(Instructions, IgnoreTheHostsRoundingMode) {
  std::fesetround(FE_UPWARD);
  const Words sum = results("add.rn.f32 f, 0f4b800000, 0f3f800000; mov.b32 r, f;", 1);
  std::fesetround(FE_TONEAREST);
  EXPECT_EQ(sum, Words{0x4b800000});
}

TEST_F(Instructions, ShuffleWithinSegments) {
  EXPECT_EQ(results("shfl.sync.up.b32 r, id, 2, 0, -1;"),
            table([](uint32_t i) { return i < 2 ? i : i - 2; }));
  EXPECT_EQ(results("shfl.sync.down.b32 r|p, id, 1, 0x181f, -1; @!p mov.u32 r, 99;"),
            table([](uint32_t i) { return i % 8 == 7 ? 99 : i + 1; }));
  EXPECT_EQ(results("shfl.sync.bfly.b32 r, id, 5, 31, -1;"),
            table([](uint32_t i) { return i ^ 5; }));
  EXPECT_EQ(results("shfl.sync.idx.b32 r, id, 3, 0x101f, -1;"),
            table([](uint32_t i) { return i / 16 * 16 + 3; }));
}

TEST_F(Instructions, VoteMatchAndReduceAmongMembers) {
  const std::string halves = "and.b32 a, id, 16; shl.b32 c, 0xffff, a; setp.lt.u32 p, id, 20;";
  EXPECT_EQ(results(halves + "vote.sync.ballot.b32 r, p, c;"),
            table([](uint32_t i) { return i < 16 ? 0xffffU : 0xf0000U; }));
  EXPECT_EQ(results(halves + "vote.sync.all.pred q, p, c; selp.u32 r, 1, 0, q;"),
            table([](uint32_t i) { return i < 16 ? 1U : 0U; }));
  EXPECT_EQ(results(halves + "redux.sync.add.u32 r, id, c;"),
            table([](uint32_t i) { return i < 16 ? 120U : 376U; }));
  EXPECT_EQ(results(halves + "match.all.sync.b32 r|q, a, c;"),
            table([](uint32_t i) { return 0xffffU << (i & 16); }));
  EXPECT_EQ(results("and.b32 a, id, 3; match.any.sync.b32 r, a, -1;"),
            table([](uint32_t i) { return 0x11111111U << i % 4; }));
}

TEST_F(Instructions, LaneMasksSplitTheWarpAtTheLane) {
  EXPECT_EQ(results("mov.u32 r, %lanemask_le;"), table([](uint32_t i) { return ~0U >> (31 - i); }));
  EXPECT_EQ(results("mov.u32 r, %lanemask_gt;"), table([](uint32_t i) { return ~1U << i; }));
}

TEST_F(Instructions, AHashingLoopAgreesWithTheHost) {
  EXPECT_EQ(results("mov.u32 r, id; mov.u32 c, 0;"
                    "loop: mad.lo.u32 r, r, 40503, c; shr.u32 a, r, 13; xor.b32 r, r, a;"
                    "st.global.u32 [own], r; ld.global.u32 a, [own];"
                    "shfl.sync.idx.b32 r, a, id, 31, -1;"
                    "add.u32 c, c, 1; setp.lt.u32 p, c, 100000; @p bra loop;"),
            table([](uint32_t r) {
              for (uint32_t c = 0; c < 100000; ++c) {
                r = r * 40503 + c;
                r ^= r >> 13;
              }
              return r;
            }));
}

// The exit comes before the loop in the text, as nvcc sometimes lays it out.
TEST_F(Instructions, LanesMeetAgainAfterALoop) {
  EXPECT_EQ(results("mov.u32 a, 0; mov.u32 b, 0; bra loop;"
                    "after: activemask.b32 r; add.s32 r, r, b; bra end;"
                    "loop: setp.eq.u32 p, a, id; @p bra after; add.s32 a, a, 1; add.s32 b, b, a; "
                    "bra loop; end:"),
            table([](uint32_t i) { return i * (i + 1) / 2 - 1; }));
}

TEST_F(Instructions, LanesMeetAtDifferentWarpBarriers) {
  EXPECT_EQ(results(".shared .u32 cell; setp.eq.u32 p, id, 0; @p bra writer;"
                    "bar.warp.sync -1; ld.shared.u32 r, [cell]; bra end;"
                    "writer: st.shared.u32 [cell], 7; bar.warp.sync -1; mov.u32 r, 7; end:"),
            Words(32, 7));
}

TEST_F(Instructions, BarriersOrderDynamicSharedMemory) {
  settings().shuffle = 1;
  EXPECT_EQ(
      results("mov.u32 a, cells; mad.lo.u32 b, %tid.x, 4, a; st.shared.u32 [b], id; bar.sync 0;"
              "mad.lo.s32 b, %tid.x, -4, a; ld.shared.u32 r, [b+396];",
              100, 2, ".extern .shared .align 4 .b8 cells[];", 400),
      table([](uint32_t i) { return i / 100 * 100 + 99 - i % 100; }, 200));
  EXPECT_EQ(results("setp.lt.u32 p, id, 40; bar.red.popc.u32 r, 0, p;", 70), Words(70, 40));
}

TEST_F(Instructions, ReachTablesLocalMemoryAndGenericAddresses) {
  EXPECT_EQ(
      results("and.b32 a, id, 3; mov.u64 w, primes; mad.wide.u32 w, a, 2, w; ld.const.u16 r, [w];",
              32, 1, ".const .align 2 .u16 primes[4] = {2, 3, 5};"),
      table([](uint32_t i) {
        return Words{2, 3, 5, 0}[i % 4];
      }));
  EXPECT_EQ(results(".local .align 16 .b8 stack[16]; st.local.v4.u32 [stack], {1, 2, id, 4};"
                    "cvta.local.u64 w, stack; ld.v2.u32 {a, b}, [w+8]; add.s32 r, a, b;"),
            table([](uint32_t i) { return i + 4; }));
}

TEST_F(Instructions, ShufflingChangesTheOrderOfTickets) {
  const std::string ticket = "atom.global.add.u32 r, [next], 1;";
  const Words in_order = table([](uint32_t i) { return i; }, 512);
  EXPECT_EQ(results(ticket, 128, 4, ".global .u32 next;"), in_order);
  settings().shuffle = 5;
  Words shuffled = results(ticket, 128, 4, ".global .u32 next;");
  EXPECT_NE(shuffled, in_order);
  EXPECT_EQ(shuffled, results(ticket, 128, 4, ".global .u32 next;"));
  std::sort(shuffled.begin(), shuffled.end());
  EXPECT_EQ(shuffled, in_order);
}

TEST_F(Instructions, AShuffledBlockCanWaitForTheOneBefore) {
  settings().shuffle = 3;
  settings().check_races = false;  // results() ends with a weak store
  EXPECT_EQ(results("mov.u32 a, 0; setp.eq.u32 p, id, 0; @p bra end;"
                    "spin: ld.volatile.global.u32 a, [own+-4]; setp.eq.u32 p, a, 0; @p bra spin;"
                    "end: add.s32 r, a, 1;",
                    1, 50),
            table([](uint32_t i) { return i + 1; }, 50));
}

TEST_F(Instructions, AreCountedWithTheirSectors) {
  settings().check_races = false;  // the two stores overlap
  // Three instructions come before the body. A warp's words fill 4 sectors; 64 bytes apart, 32.
  launch(kernel("st.global.u32 [own], id; setp.ge.u32 p, id, 32; @p ret;"
                "mad.wide.u32 w, id, 64, base; st.global.u8 [w], id; ret;"),
         allocate(512), 2, 64);
  ASSERT_EQ(cudaDeviceSynchronize(), cudaSuccess);
  const Counts counts = take_counts();
  ASSERT_EQ(counts.launches.size(), 1U);
  const LaunchCounts& counted = counts.launches[0];
  EXPECT_EQ(counted.kernel, "test");
  EXPECT_EQ(counted.blocks, 2U);
  EXPECT_EQ(counted.threads_per_block, 64U);
  EXPECT_EQ(counted.warp_instructions, 9U + 3 * 6);
  EXPECT_EQ(counted.longest_warp, 9U);
  EXPECT_EQ(counted.sectors, 4U * 4 + 32);
  EXPECT_DOUBLE_EQ(counted.warps_for_each_sm, 4.0 / settings().cards[0].multiprocessors);
}

TEST_F(Instructions, LoadsThatAreIssuedTogetherCountAsOne) {
  settings().counts_loads = true;
  void* const words = allocate(512);
  ASSERT_EQ(cudaMemset(words, 0, 512), cudaSuccess);
  launch(kernel("ld.global.u32 a, [own]; ld.global.u32 b, [own+128]; add.u32 a, a, b;"
                "mad.wide.u32 w, a, 4, own; ld.global.u32 a, [w]; st.global.u32 [own], a; ret;"),
         words, 1, 32);
  ASSERT_EQ(cudaDeviceSynchronize(), cudaSuccess);
  EXPECT_EQ(take_counts().launches.at(0).dependent_loads, 2U);
}

}  // namespace
}  // namespace lanezip::simulator
