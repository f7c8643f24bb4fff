package sim

import "skewd/config"

// The demo's site is a 32 × 18 m hall with a workshop and an office at its west end, four racks, and a yard
// outside the door in its east wall.
const (
	hallLength, hallWidth = 32.0, 18.0
	yardEnd               = 40.0
)

var (
	outerWalls = walls(Wall{Excess: 1, Loss: 1}, [][2]float64{{32, 2}, {32, 0}, {0, 0}, {0, 18}, {32, 18}, {32, 7}})
	partitions = walls(Wall{Excess: 0.45, Loss: 0.1},
		[][2]float64{{9, 0}, {9, 3.5}}, [][2]float64{{9, 6}, {9, 12}}, [][2]float64{{9, 14}, {9, 18}}, [][2]float64{{0, 10}, {9, 10}})
	racks = walls(Wall{Excess: 0.6, Loss: 0.1, Top: 3},
		[][2]float64{{15, 10}, {15, 15}}, [][2]float64{{19.5, 10}, {19.5, 15}}, [][2]float64{{24, 10}, {24, 15}}, [][2]float64{{28.5, 10}, {28.5, 15}})
)

// walls builds a wall like the given one along each segment of the lines.
func walls(like Wall, lines ...[][2]float64) []Wall {
	var built []Wall
	for _, line := range lines {
		for i := range line[1:] {
			like.From, like.To = line[i], line[i+1]
			built = append(built, like)
		}
	}
	return built
}

// The IDs suit a DWM1001, which reads them as hex, and a LinkTrack, which reads them as decimal.
var warehouseAnchors = []config.Anchor{
	{ID: "1001", Position: &[3]float64{0.4, 0.4, 2.6}},
	{ID: "1002", Position: &[3]float64{0.4, 10, 3.4}},
	{ID: "1003", Position: &[3]float64{0.4, 17.6, 2.6}},
	{ID: "1004", Position: &[3]float64{9, 17.6, 3.2}},
	{ID: "1005", Position: &[3]float64{9, 10, 4.5}},
	{ID: "1006", Position: &[3]float64{9, 0.4, 3}},
	{ID: "1007", Position: &[3]float64{20.5, 0.4, 4.5}},
	{ID: "1008", Position: &[3]float64{31.6, 0.4, 3}},
	{ID: "1009", Position: &[3]float64{31.6, 8, 4.5}},
	{ID: "1010", Position: &[3]float64{31.6, 17.6, 3.5}},
	{ID: "1011", Position: &[3]float64{21.75, 17.6, 4.5}},
	{ID: "1012", Position: &[3]float64{19.5, 8, 5}},
}

// level is a path at one height, from stops given as x, y and pause.
func level(z float64, stops ...[3]float64) []Waypoint {
	path := make([]Waypoint, len(stops))
	for i, stop := range stops {
		path[i] = Waypoint{At: [3]float64{stop[0], stop[1], z}, Pause: stop[2]}
	}
	return path
}

// The IDs of the demo's tags.
const (
	forklift = "forklift"
	robot    = "robot"
	picker   = "picker"
	trolley  = "trolley"
	pallet   = "pallet"
	courier  = "courier"
)

var warehouseTags = []Tag{
	{ID: forklift, Speed: 1.8, Path: level(2, [][3]float64{
		{22, 6}, {17.25, 7}, {17.25, 12.5, 3}, {17.25, 16.4}, {26.25, 16.4}, {26.25, 7.5}, {28.5, 5.5, 4}}...)},
	{ID: robot, Speed: 0.9, Nearest: 4, Path: level(0.3, [][3]float64{
		{15.5, 1.6}, {16, 4}, {24, 3}, {24, 5}, {12, 4.75}, {4.5, 4.75, 4}, {12, 4.75}, {12.5, 1.6, 6}}...)},
	{ID: picker, Speed: 1.2, Path: level(1.3, [][3]float64{
		{21.75, 9}, {21.75, 13, 4}, {21.75, 16.2}, {12, 16.2}, {11, 13}, {4.5, 13}, {3.5, 15.5, 5}, {6.5, 13}, {11.5, 13}, {12.5, 8.8}}...)},
	{ID: trolley, Speed: 0.7, Nearest: 4, Path: level(0.9, [][3]float64{
		{2.5, 2.5}, {2.5, 7.5, 3}, {6.5, 7.5}, {6.5, 2.5, 5}}...)},
	{ID: courier, Speed: 1.3, Path: level(1.4, [][3]float64{
		{27.5, 3.6}, {34.5, 3.8}, {38.2, 5.5}, {38.2, 14.5, 3}, {35, 14.5}, {35, 5.5}, {30, 4.6}, {23, 2.2, 3}}...)},
	{ID: pallet, Rate: 2, Path: level(0.5, [3]float64{27, 2.2})},
}

func rectangle(name string, left, bottom, right, top float64) config.Zone {
	return config.Zone{Name: name, Polygon: [][2]float64{{left, bottom}, {right, bottom}, {right, top}, {left, top}}}
}

func warehouseZones() []config.Zone {
	return []config.Zone{
		rectangle("Workshop", 1, 1.4, 8, 8.8),
		rectangle("Office", 1, 11.2, 8, 16.6),
		rectangle("Storage", 13, 9.2, 30.8, 17),
		rectangle("Charging", 11.4, 0.8, 15, 3),
		rectangle("Dock", 25.5, 1.4, 30.8, 7),
		rectangle("Yard", 33, 0.8, 39.8, 17.2),
	}
}

// Surveyor is a tag that is carried through every room and aisle of the warehouse, in about two minutes.
func Surveyor() Tag {
	return Tag{ID: "surveyor", Path: level(1.2, [][3]float64{
		{12, 4.75}, {7, 4.75}, {7, 1.5}, {1.5, 1.5}, {1.5, 8.5}, {7.5, 8.5}, {7.5, 4.75}, {11, 4.75}, {11, 13}, {7, 13}, {1.5, 11.5}, {1.5, 16.5},
		{7.5, 16.5}, {7.5, 13}, {11, 13}, {12, 16.5}, {21.75, 16.5}, {21.75, 9}, {26.25, 9}, {26.25, 16.5}, {30.5, 16.5}, {30.5, 1.5}, {20, 1.5},
		{19, 7}, {14, 7}, {12, 1.5}}...)}
}
