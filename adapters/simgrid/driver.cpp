// Runs flowtruth's flows.csv in SimGrid, and prints flow,start_s,finish_s. It reads the tables as
// `flowtruth generate` writes them.
//
//     c++ -O2 -std=c++17 simgrid-driver.cpp -o simgrid-driver -lsimgrid
//     ./simgrid-driver platform.xml flows.csv
//         SimGrid's default model, or as --cfg says
//     ./simgrid-driver nodes.csv flows.csv [SEGMENT_BYTES]
//         plain max-min, as flowtruth's maxmin
//     ./simgrid-driver links.csv flows.csv [SEGMENT_BYTES]
//         the same on a graph, with routes.csv beside it

#include <simgrid/s4u.hpp>

#include <cstdio>
#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <unordered_map>
#include <vector>

namespace sg = simgrid::s4u;
using Row = std::vector<std::string>;
using Pair = std::pair<std::string, std::string>;

constexpr double HEADER_BYTES = 40;

static std::vector<Row> read_table(const std::string& path, const std::string& header) {
  std::ifstream file(path);
  std::string line;
  if (!std::getline(file, line) || line.rfind(header, 0) != 0)
    throw std::runtime_error(path + ":1: expected a header that starts with " + header);
  std::vector<Row> rows;
  while (std::getline(file, line)) {
    if (line.find('"') != std::string::npos)
      throw std::runtime_error(path + ":" + std::to_string(rows.size() + 2) +
                               ": use names without commas or quotes");
    std::istringstream cells(line);
    Row& row = rows.emplace_back();
    for (std::string cell; std::getline(cells, cell, ',');) row.push_back(cell);
  }
  return rows;
}

// Gives the part of each capacity that is left for payload. SimGrid moves whole bytes, so the
// headers are taken off the capacities, not added to the sizes.
static double use_plain_maxmin(double segment) {
  for (const char* setting : {"network/model:CM02", "network/crosstraffic:0", "network/TCP-gamma:0",
                              "maxmin/precision:1e-9", "surf/precision:1e-9"})
    sg::Engine::set_config(setting);
  return segment / (segment + HEADER_BYTES);
}

static std::map<Pair, sg::Link*> add_links(sg::NetZone* zone, const std::vector<Row>& links,
                                           double payload_part) {
  std::map<Pair, sg::Link*> wires;
  for (const Row& link : links) {
    std::string name = "link" + std::to_string(wires.size());
    double bytes_per_second = std::stod(link.at(2)) / 8 * payload_part;
    wires[{link.at(0), link.at(1)}] =
        zone->create_link(name, bytes_per_second)->set_latency(0)->seal();
  }
  return wires;
}

// SimGrid has one route for each pair of hosts. So where routes are listed by flow, each flow gets
// a sender of its own, whose way up to the centre of a star is the flow's whole route.
static void build_by_flow(const std::vector<Row>& links, const std::vector<Row>& hops,
                          double payload_part, std::vector<Row>& flows) {
  sg::NetZone* zone = sg::create_star_zone("flows");
  auto wires = add_links(zone, links, payload_part);
  std::map<std::string, std::vector<sg::LinkInRoute>> routes;
  for (const Row& hop : hops)
    if (hop.at(1) == "data") routes[hop[0]].emplace_back(wires.at({hop.at(3), hop.at(4)}));
  auto add_host = [&](const std::string& name) {
    return zone->create_host(name, 1.0)->seal()->get_netpoint();
  };
  zone->add_route(nullptr, add_host("receiver"), nullptr, nullptr, {}, false);
  for (Row& flow : flows) {
    flow.at(1) = "sender" + flow[0];
    flow.at(2) = "receiver";
    zone->add_route(add_host(flow[1]), nullptr, nullptr, nullptr, routes.at(flow[0]), false);
  }
  zone->seal();
}

static void build_graph(const std::vector<Row>& links, const std::vector<Row>& hops,
                        double payload_part) {
  sg::NetZone* zone = sg::create_full_zone("graph");
  auto wires = add_links(zone, links, payload_part);
  std::map<Pair, std::vector<sg::LinkInRoute>> routes;
  std::map<std::string, sg::Host*> hosts;
  for (const Row& hop : hops) {
    routes[{hop.at(0), hop.at(1)}].emplace_back(wires.at({hop.at(3), hop.at(4)}));
    if (!hosts.count(hop[0])) hosts[hop[0]] = zone->create_host(hop[0], 1.0)->seal();
  }
  for (const auto& [pair, route] : routes)
    zone->add_route(hosts.at(pair.first)->get_netpoint(), hosts.at(pair.second)->get_netpoint(),
                    nullptr, nullptr, route, false);
  zone->seal();
}

static void build_star(const std::vector<Row>& nodes, double payload_part) {
  sg::NetZone* zone = sg::create_star_zone("star");
  for (const Row& node : nodes) {
    auto* host = zone->create_host(node.at(0), 1.0)->seal()->get_netpoint();
    auto link = [&](const char* side, const std::string& bps) {
      sg::Link* made = zone->create_link(side + node.at(0), std::stod(bps) / 8 * payload_part);
      return sg::LinkInRoute(made->set_latency(0)->seal());
    };
    zone->add_route(host, nullptr, nullptr, nullptr, {link("up:", node.at(1))}, false);
    zone->add_route(nullptr, host, nullptr, nullptr, {link("down:", node.at(2))}, false);
  }
  zone->seal();
}

static void run(sg::Engine& engine, const std::vector<Row>& flows) {
  std::unordered_map<const sg::Activity*, std::pair<sg::CommPtr, const Row*>> open;
  std::vector<const sg::Activity*> finished;
  sg::Activity::on_completion_cb([&](const sg::Activity& activity) {
    const Row& flow = *open.at(&activity).second;
    std::printf("%s,%s,%.17g\n", flow[0].c_str(), flow[4].c_str(), sg::Engine::get_clock());
    finished.push_back(&activity);
  });
  std::puts("flow,start_s,finish_s");
  for (const Row& flow : flows) {
    double start = std::stod(flow.at(4));
    if (start < sg::Engine::get_clock() - 1e-6)
      throw std::runtime_error("the flows are not in order of start");
    // run_until returns early after any event within 10 us of its goal, whatever the precision.
    for (double before = -1; before < sg::Engine::get_clock() && sg::Engine::get_clock() < start;) {
      before = sg::Engine::get_clock();
      engine.run_until(start);
    }
    for (auto* activity : finished) open.erase(activity);
    finished.clear();
    sg::CommPtr comm = sg::Comm::sendto_init()->set_payload_size(std::stoull(flow[3]));
    open[comm.get()] = {comm, &flow};
    comm->set_source(engine.host_by_name(flow[1]))->set_destination(engine.host_by_name(flow[2]));
  }
  engine.run();
}

int main(int argc, char** argv) {
  sg::Engine engine(&argc, argv);
  if (argc < 3) {
    std::fputs("usage: simgrid-driver platform.xml|nodes.csv|links.csv flows.csv [SEGMENT_BYTES]\n",
               stderr);
    return 2;
  }
  xbt_log_control_set("root.thres:warning");
  try {
    std::filesystem::path network = argv[1];
    double segment = argc > 3 ? std::stod(argv[3]) : 1460;
    std::filesystem::path routes = network.parent_path() / "routes.csv";
    std::vector<Row> flows = read_table(argv[2], "flow,src,dst,bytes,start_s");
    if (network.extension() == ".xml") {
      engine.load_platform(network);
    } else if (network.filename() != "links.csv") {
      build_star(read_table(network, "node,up_bps,down_bps"), use_plain_maxmin(segment));
    } else if (std::ifstream(routes).peek() == 'f') {
      build_by_flow(read_table(network, "from,to,bps"), read_table(routes, "flow,way,hop,from,to"),
                    use_plain_maxmin(segment), flows);
    } else {
      build_graph(read_table(network, "from,to,bps"), read_table(routes, "src,dst,hop,from,to"),
                  use_plain_maxmin(segment));
    }
    run(engine, flows);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 2;
  }
}
