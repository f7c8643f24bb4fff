package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A panel's size in points, and a PNG's resolution.
const (
	panelWidth  = 390
	panelHeight = 320
	dotsPerInch = 144
)

// CheckPath reports whether Save knows the format that a file's name asks for.
func CheckPath(path string) error {
	if kind := extension(path); kind != ".svg" && kind != ".png" {
		return fmt.Errorf("%s: the name of a plot must end in .svg or .png", path)
	}
	return nil
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// Save draws the panels side by side into an SVG or PNG file.
func Save(path string, panels ...*Panel) error {
	if err := CheckPath(path); err != nil {
		return err
	}
	width := vg.Length(panelWidth * len(panels))
	var surface vg.CanvasWriterTo = vgsvg.New(width, panelHeight)
	if extension(path) == ".png" {
		surface = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, panelHeight), vgimg.UseDPI(dotsPerInch))}
	}
	page := draw.New(surface)
	page.SetColor(color.White)
	page.Fill(page.Path())
	tiles := draw.Tiles{Rows: 1, Cols: len(panels), PadX: 24, PadTop: 10, PadBottom: 8, PadLeft: 8, PadRight: 14}
	for i, panel := range panels {
		tile := tiles.At(page, i, 0)
		if panel.IsMap {
			panel.equaliseScales(tile)
		}
		panel.Draw(tile)
	}
	var file bytes.Buffer
	if _, err := surface.WriteTo(&file); err != nil {
		return err
	}
	data := file.Bytes()
	if extension(path) == ".svg" {
		// Without these fallbacks, which have the same widths, most viewers would use a serif.
		data = bytes.ReplaceAll(data, []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif"))
	}
	return os.WriteFile(path, data, 0o666)
}
