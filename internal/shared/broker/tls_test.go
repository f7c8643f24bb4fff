package broker

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"skewd/internal/testkit"
)

type identity struct {
	certificate       *x509.Certificate
	key               *ecdsa.PrivateKey
	certFile, keyFile string
}

// issue makes a certificate for loopback, or with no signer an authority.
func issue(t *testing.T, name string, signer *identity) *identity {
	t.Helper()
	dir := t.TempDir()
	key, keyErr := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	id := &identity{key: key, certFile: filepath.Join(dir, "cert.pem"), keyFile: filepath.Join(dir, "key.pem"), certificate: &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IPAddresses: []net.IP{{127, 0, 0, 1}}, IsCA: signer == nil, BasicConstraintsValid: true,
	}}
	if signer == nil {
		signer = id
	}
	certificate, signErr := x509.CreateCertificate(rand.Reader, id.certificate, signer.certificate, key.Public(), signer.key)
	private, marshalErr := x509.MarshalPKCS8PrivateKey(key)
	if err := errors.Join(keyErr, signErr, marshalErr,
		os.WriteFile(id.certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o600),
		os.WriteFile(id.keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600)); err != nil {
		t.Fatal(err)
	}
	return id
}

func TestTLSWithClientCertificates(t *testing.T) {
	authority := issue(t, "authority", nil)
	server, client := issue(t, "broker", authority), issue(t, "gateway", authority)
	mosquitto := testkit.StartMosquitto(t, "cafile "+authority.certFile, "certfile "+server.certFile, "keyfile "+server.keyFile, "require_certificate true")
	brokers := []string{"tls://" + mosquitto.Address}

	conn := mustDial(t, Settings{Brokers: brokers, CAFile: authority.certFile, CertFile: client.certFile, KeyFile: client.keyFile})
	deliver(t, conn, Message{Topic: "a", Payload: []byte("b")})

	if _, err := dial(t, Settings{Brokers: brokers, CAFile: authority.certFile}, nil); err == nil {
		t.Error("connected with no client certificate")
	}
	_, err := dial(t, Settings{Brokers: brokers, CertFile: client.certFile, KeyFile: client.keyFile}, nil)
	if err == nil || !strings.Contains(err.Error(), "mqtt.ca_file") {
		t.Errorf("an unknown authority gave %v", err)
	}
}

func TestMosquittoPassword(t *testing.T) {
	passwords := filepath.Join(t.TempDir(), "passwords")
	if out, err := exec.Command(testkit.Program(t, "mosquitto_passwd"), "-c", "-b", passwords, "site", "sesame").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	settings := at(testkit.StartMosquitto(t, "password_file "+passwords).URL)
	settings.Credentials = Credentials{Username: "site", Password: "sesame"}
	mustDial(t, settings)
	settings.Password = "guess"
	if _, err := dial(t, settings, nil); err == nil || !strings.Contains(err.Error(), "not authorised") {
		t.Errorf("got %v", err)
	}
}

func TestTLSToAPlainPortSaysSo(t *testing.T) {
	brokers := []string{"tls://" + testkit.StartMosquitto(t).Address}
	if _, err := dial(t, Settings{Brokers: brokers}, nil); err == nil || !strings.Contains(err.Error(), "TLS") {
		t.Errorf("got %v", err)
	}
}
