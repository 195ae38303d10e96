#include "dispatch/pipeline.h"

#include <algorithm>
#include <system_error>
#include <utility>

namespace lanezip {
namespace {

Footprint cover(Footprint one, Footprint other) {
  return {std::max(one.input, other.input), std::max(one.output, other.output),
          std::max(one.workspace, other.workspace)};
}

// Rounded up, so that it can be given as a budget.
std::string describe_need(u64 size) {
  return size < 10 * kMiB ? std::to_string(divide_up(size, kKiB)) + " KiB"
                          : std::to_string(divide_up(size, kMiB)) + " MiB";
}

}  // namespace

Pipeline::Pipeline(Budget budget, JobFactory make_job)
    : budget_(std::move(budget)),
      make_job_(std::move(make_job)),
      plan_(budget_.plan({})),
      workspaces_(1) {}

void Pipeline::admit(Footprint footprint, std::optional<Place> place) {
  if (footprint.total() > budget_.memory) {
    drain();
    const std::string cause = "one block needs at least " + describe_need(footprint.total()) +
                              " of memory, and the budget is " + std::to_string(budget_.memory) +
                              " bytes";
    throw place ? Error(ErrorCode::memory, cause, *place) : Error(ErrorCode::memory, cause);
  }
  next_workspace_size_ = footprint.workspace;
  // Buffers never shrink, so the plan must hold for the largest of each kind so far.
  const Footprint largest = cover(largest_, footprint);
  if (largest.total() > budget_.memory) {
    replan(footprint);
  } else if (budget_.plan(largest).workers < plan_.workers ||
             budget_.plan(largest).slots < plan_.slots) {
    replan(largest);
  } else {
    largest_ = largest;
  }
}

void Pipeline::replan(Footprint footprint) {
  drain();
  stop_workers();
  spare_.clear();
  workspaces_.clear();
  workspaces_.emplace_back();
  if (open_) open_->output = Buffer();
  largest_ = footprint;
  plan_ = budget_.plan(footprint);
}

Job& Pipeline::open_job() {
  if (open_) return *open_;
  poll();
  while (in_flight_.size() >= plan_.slots) deliver_oldest();
  if (spare_.empty()) spare_.push_back(make_job_());
  open_ = std::move(spare_.back());
  spare_.pop_back();
  return *open_;
}

void Pipeline::submit() {
  open_->workspace_size_ = next_workspace_size_;
  open_->done_ = false;
  in_flight_.push_back(std::move(open_));
  {
    const std::lock_guard lock(mutex_);
    queue_.push_back(in_flight_.back().get());
  }
  job_queued_.notify_one();
  if (plan_.workers == 1) {
    drain();
  } else if (in_flight_.size() > 1) {
    start_workers();
  }
}

void Pipeline::expect_more() {
  if (threads_.empty()) start_workers();
}

void Pipeline::poll() {
  const auto oldest_is_done = [&] {
    const std::lock_guard lock(mutex_);
    return in_flight_.front()->done_;
  };
  while (busy() && oldest_is_done()) deliver_oldest();
}

void Pipeline::idle() {
  if (threads_.empty()) drain();
  poll();
}

void Pipeline::drain() {
  while (busy()) deliver_oldest();
}

void Pipeline::cancel() {
  stop_workers();
  queue_.clear();
  in_flight_.clear();
  open_.reset();
}

void Pipeline::deliver_oldest() {
  Job& job = *in_flight_.front();
  {
    std::unique_lock lock(mutex_);
    if (threads_.empty()) run_next(workspaces_.front(), lock);
    job_done_.wait(lock, [&] { return job.done_; });
  }
  spare_.push_back(std::move(in_flight_.front()));
  in_flight_.pop_front();
  if (job.failure_) std::rethrow_exception(std::exchange(job.failure_, nullptr));
  job.deliver();
}

void Pipeline::start_workers() {
  std::unique_lock lock(mutex_);
  const size_t wanted = std::min(plan_.workers, running_ + queue_.size());
  lock.unlock();
  try {
    while (threads_.size() < wanted) {
      if (workspaces_.size() == threads_.size()) workspaces_.emplace_back();
      threads_.emplace_back(&Pipeline::work, this, std::ref(workspaces_[threads_.size()]));
    }
  } catch (const std::system_error& error) {
    plan_.workers = budget_.threads = std::max<size_t>(threads_.size(), 1);
    if (budget_.warn) {
      budget_.warn("cannot start another thread (" + std::string(error.what()) +
                   "); going on with " + std::to_string(plan_.workers));
    }
  }
}

// Waits for the jobs that are running, but not for those in the queue.
void Pipeline::stop_workers() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  job_queued_.notify_all();
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
  stopping_ = false;
}

void Pipeline::work(Workspace& workspace) {
  std::unique_lock lock(mutex_);
  while (true) {
    job_queued_.wait(lock, [&] { return stopping_ || !queue_.empty(); });
    if (stopping_) return;
    run_next(workspace, lock);
    job_done_.notify_one();
  }
}

void Pipeline::run_next(Workspace& workspace, std::unique_lock<std::mutex>& lock) {
  Job& job = *queue_.front();
  queue_.pop_front();
  ++running_;
  lock.unlock();
  try {
    workspace.reserve(job.workspace_size_);
    const Workspace::Scope scope(workspace);
    job(*budget_.backend, workspace);
  } catch (...) {
    job.failure_ = std::current_exception();
  }
  lock.lock();
  --running_;
  job.done_ = true;
}

}  // namespace lanezip
