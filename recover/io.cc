#include "recover/io.h"

#include <algorithm>

namespace lanezip::recovery {

Bytes InputWindow::at(u64 offset, size_t size) {
  while (!ended_ && bytes_read() < offset + size) read_more(offset + size);
  return held(offset, size);
}

Bytes InputWindow::held(u64 offset, size_t size) const {
  if (offset < needed_) return {};
  const Bytes rest = buffer_.first(size_).subspan(std::min(offset, bytes_read()) - first_);
  return rest.first(std::min(size, rest.size()));
}

void InputWindow::read_more(u64 until) {
  constexpr size_t kReadSize = 128 * kKiB;
  if (size_ == buffer_.capacity()) {
    const Bytes kept = held(needed_, size_);
    if (!kept.empty()) std::memmove(buffer_.data(), kept.data(), kept.size());
    first_ = needed_;
    size_ = kept.size();
    // With the spare room, each byte of the lookahead is moved a few times at most. Growing holds
    // the bytes twice, so it is done seldom: room for the lookahead is taken with the first read.
    const size_t wanted = until - first_;
    const size_t spare = lookahead_ / 4 + kReadSize;
    if (buffer_.capacity() < wanted + kReadSize + spare / 4) {
      buffer_.reserve(wanted + lookahead_ - std::min(lookahead_, size_) + spare + kReadSize, size_);
    }
  }
  const MutableBytes room(buffer_.data() + size_, std::min(buffer_.capacity() - size_, kReadSize));
  const size_t size = read_some(source_, room);
  size_ += size;
  ended_ = size == 0;
}

void OutputWriter::write(Bytes bytes) {
  write_zeros();
  report_.size += bytes.size();
  send(bytes);
}

void OutputWriter::write_approximate(Bytes bytes) {
  note_damage();
  add_range(report_.approximate, bytes.size());
  write(bytes);
}

void OutputWriter::lose(u64 size) {
  add_range(report_.lost, size);
  report_.size += size;
  if (sent_ != 0) write_zeros();
}

void OutputWriter::skip(u64 size, const Error& cause) {
  if (!first_skip_) {
    first_skip_ = cause;
    if (resources_.warn) resources_.warn(cause.what());
  }
  lose(size);
}

void OutputWriter::note_gap(u64 offset) {
  note_damage();
  if (report_.gaps.empty() || report_.gaps.back() != offset) report_.gaps.push_back(offset);
}

Recovery OutputWriter::finish() {
  if (sent_ == 0 && !report_.whole()) {
    if (first_skip_) throw Error(*first_skip_);
    throw Error(ErrorCode::damaged, "no block is intact, so nothing can be recovered");
  }
  std::vector<u64>& gaps = report_.gaps;
  std::ranges::sort(gaps);
  gaps.erase(std::unique(gaps.begin(), gaps.end()), gaps.end());
  return std::move(report_);
}

void OutputWriter::add_range(std::vector<Range>& ranges, u64 size) {
  if (ranges.empty() || ranges.back().offset + ranges.back().size != report_.size) {
    ranges.push_back({report_.size, 0});
  }
  ranges.back().size += size;
}

void OutputWriter::write_zeros() {
  if (report_.size > limit_) throw_output_limit(limit_);
  const std::vector<u8> zeros(std::min<u64>(report_.size - sent_, kMiB));
  while (sent_ < report_.size) {
    send(Bytes(zeros).first(std::min<u64>(zeros.size(), report_.size - sent_)));
  }
}

void OutputWriter::send(Bytes bytes) {
  if (bytes.size() > limit_ - sent_) throw_output_limit(limit_);
  sent_ += bytes.size();
  sink_(std::as_bytes(bytes));
  if (resources_.progress) resources_.progress();
}

}  // namespace lanezip::recovery
