// lanezip._core. The package around it checks arguments and gives it the shape of the bz2 module.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>

#include "batch.h"
#include "decoder.h"
#include "device.h"
#include "encoder.h"
#include "whole.h"

namespace lanezip::python {
namespace {

using namespace nb::literals;

void translate(const std::exception_ptr& failure, void*) {
  try {
    std::rethrow_exception(failure);
  } catch (const Error& error) {
    nb::object place = nb::none();
    if (const auto known = error.place()) place = nb::make_tuple(known->block, known->offset);
    nb::object item = nb::none();
    if (const auto* batch = dynamic_cast<const BatchError*>(&error)) item = nb::int_(batch->item());
    try {
      const nb::object make = nb::module_::import_("lanezip._errors").attr("from_engine");
      const nb::object raised =
          call(make, nb::make_tuple(static_cast<int>(error.code()), error.what(), place, item));
      PyErr_SetObject(raised.type().ptr(), raised.ptr());
    } catch (nb::python_error& other) {
      other.restore();
    }
  }
}

void define_settings(nb::module_& module) {
  nb::class_<Options>(module, "Options")
      .def(nb::init<>())
      .def_rw("level", &Options::level)
      .def_rw("method", &Options::method)
      .def_rw("block_size", &Options::block_size)
      .def_rw("format", &Options::format)
      .def_rw("order", &Options::order)
      .def_rw("parity", &Options::parity)
      .def_rw("dtype", &Options::dtype)
      .def_rw("protect", &Options::protect)
      .def_rw("lossy", &Options::lossy)
      .def_rw("clip", &Options::clip)
      .def_rw("long", &Options::long_range);
  nb::class_<Resources>(module, "Resources").def(nb::init<std::string, unsigned, std::uint64_t>());
}

void define_functions(nb::module_& module) {
  module.attr("version") = std::string(version());
  module.def("backends", [] {
    nb::list list;
    for (const BackendInfo& info : backends()) {
      list.append(nb::make_tuple(info.name, info.usable, info.note));
    }
    return list;
  });
  module.def("methods", [] {
    nb::list list;
    for (const MethodInfo& info : methods()) list.append(nb::make_tuple(info.name, info.any_input));
    return list;
  });
  module.def("compress", compress_whole);
  module.def("decompress", decompress_whole);
  module.def("decompress_into", decompress_to_buffer);
  module.def("original_size", original_size_of);
  module.def("compress_batch", compress_each);
  module.def("decompress_batch", decompress_each);
  module.def("recover", recover_stream);
  module.def("join", join_frames);
  module.def("block_size", [](const Options& options) { return block_size(options); });
}

// A method that waits for its turn at the object.
template <typename Engine, typename Return, typename... Arguments>
auto in_turn(Return (Engine::*method)(Arguments...)) {
  return [method](Shared<Engine>& self, Arguments... arguments) {
    const typename Shared<Engine>::Turn turn(self);
    return (turn.operator->()->*method)(arguments...);
  };
}

void define_encoder(nb::module_& module) {
  nb::class_<Shared<Encoder>>(module, "Encoder")
      .def(nb::init<const Options&, const Resources&>())
      .def("expect_partial_writes", in_turn(&Encoder::expect_partial_writes))
      .def("write_some", in_turn(&Encoder::write_some))
      .def("write_all", in_turn(&Encoder::write_all))
      .def("catch_up", in_turn(&Encoder::catch_up))
      .def("hold_signals", in_turn(&Encoder::hold_signals))
      .def("end_block", in_turn(&Encoder::end_block))
      .def("end_frame", in_turn(&Encoder::end_frame))
      .def("close", in_turn(&Encoder::close))
      .def("position", [](Shared<Encoder>& self) { return self->position(); })
      .def("busy", &Shared<Encoder>::busy);
}

void define_decoder(nb::module_& module) {
  nb::class_<Shared<Decoder>>(module, "Decoder")
      .def(nb::init<const Resources&, bool>(), "resources"_a, "first_frame"_a = false)
      .def("write", in_turn(&Decoder::write), "data"_a, "flush"_a)
      .def("finish", in_turn(&Decoder::finish))
      .def("load_index", in_turn(&Decoder::load_index))
      .def("load_partial", in_turn(&Decoder::load_partial))
      .def("load_slice", in_turn(&Decoder::load_slice))
      .def("slice", in_turn(&Decoder::slice))
      .def("complete", in_turn(&Decoder::complete))
      .def("read_range", in_turn(&Decoder::read_range))
      .def("close", in_turn(&Decoder::close))
      .def("cancel", in_turn(&Decoder::cancel))
      .def("read_into", in_turn(&Decoder::read_into))
      .def("read", in_turn(&Decoder::read))
      .def("request", in_turn(&Decoder::request))
      .def("supply", in_turn(&Decoder::supply))
      .def("frame_size", in_turn(&Decoder::frame_size))
      .def("indexed_size",
           [](Shared<Decoder>& self) {
             const Shared<Decoder>::Turn turn(self);
             const std::span<const BlockInfo> blocks = turn->blocks();
             return blocks.empty() ? 0 : blocks.back().offset + blocks.back().size;
           })
      .def("blocks", [](Shared<Decoder>& self) {
        const Shared<Decoder>::Turn turn(self);
        nb::list list;
        for (const BlockInfo& block : turn->blocks()) {
          list.append(nb::make_tuple(block.offset, block.size, block.compressed_offset,
                                     block.compressed_size));
        }
        return list;
      });
}

void define_device(nb::module_& module) {
  module.def("device_of", device_of);
  module.def("address_of", address_of);
  nb::class_<Shared<DeviceContext>>(module, "DeviceContext")
      .def(nb::init<int, bool>())
      .def("code", in_turn(&DeviceContext::code), "items"_a, "options"_a.none(), "stream"_a)
      .def("compress", in_turn(&DeviceContext::compress))
      .def("close", in_turn(&DeviceContext::close));
}

}  // namespace
}  // namespace lanezip::python

NB_MODULE(_core, module) {
  using namespace lanezip::python;
  // Objects that daemon threads hold are never freed, and that is no fault to report.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate);
  define_settings(module);
  define_functions(module);
  define_encoder(module);
  define_decoder(module);
  define_device(module);
}
